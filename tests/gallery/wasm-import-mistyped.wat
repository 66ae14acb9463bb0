;; load: the import `tollbar.host_call` must be
;; Imports a real function with another type.
(module
  (import "tollbar" "host_call" (func (param i64))))
