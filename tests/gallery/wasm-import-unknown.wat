;; load: imports `env.system`
;; Imports a function that no host provides.
(module
  (import "env" "system" (func (param i32))))
