;; load: tail call
;; Would recurse for ever in one frame.
(module
  (func $again (return_call $again)))
