# The checkpoint's architecture if there is one, and otherwise nr, or d with bits.
kind: null
group_size: null
bits: null
