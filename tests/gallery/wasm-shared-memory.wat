;; load: threads
;; Would sleep for ever on an atomic wait, using no fuel.
(module
  (memory 1 1 shared)
  (func (drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1)))))
