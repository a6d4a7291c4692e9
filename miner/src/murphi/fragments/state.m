  NOWHERE: NODES + 1;  -- where the link of NULL leads
  FIRST: 0;  -- the key of a sentinel before the elements
  LAST: KEYS + 1;  -- the key of one after them, and of NULL

type
  Node: 1..NODES;
  Ptr: NULL..NODES;
  Term: NULL..NOWHERE;
  Key: 1..KEYS;
  Rank: FIRST..LAST;
  Owner: enum {{ Nobody, Exact, Reader, Other }};  -- Reader: the exact thread has a read lock
  Life: enum {{ Unused, Private, Published }};
  Role: enum {{ Inserts, Removes, Tests }};
  Location: enum {{ Idle{labels} }};
  Pointer: 0..{pointers};
  Places: array [Ptr] of Ptr;
  Heap: array [Node] of record
    life: Life;
    key: Rank;
    next: Ptr;
    tag: boolean;  -- the low bit of the link
{fields}    unlinked: boolean;  -- it was shared and off the list when the step began
  end;

var
  heap: Heap;
  members: array [Key] of boolean;  -- the sequential set
  -- The exact thread.
  pc: Location;
  role: Role;
  key: Key;
  ptr: array [Pointer] of Ptr;
  bit: array [0..{bits}] of boolean;
  done: boolean;  -- the operation has had its effect
  saw_present: boolean;  -- the key has been a member since the call
  saw_absent: boolean;  -- it has been no member
