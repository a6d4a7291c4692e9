-- Written by miner. Murphi export, version 1, checksum bfbb7991.
-- The CMP model of `CoarseSet` in coarse.rs, with 5 nodes and 2 keys.
-- Its lemmas are proved.
-- Check it with: rumur-run --deadlock-detection off FILE

const
  NODES: 6;  -- with the fields of the structure itself
  KEYS: 2;  -- they stand for [1, 2]
  NULL: 0;
  SELF_HEAD: 1;
  FIXED: 1;  -- the nodes up to here exist from the start
  ANCHOR: SELF_HEAD;  -- where the list begins
  NOWHERE: NODES + 1;  -- where the link of NULL leads
  FIRST: 0;  -- the key of a sentinel before the elements
  LAST: KEYS + 1;  -- the key of one after them, and of NULL

type
  Node: 1..NODES;
  Ptr: NULL..NODES;
  Term: NULL..NOWHERE;
  Key: 1..KEYS;
  Rank: FIRST..LAST;
  Owner: enum { Nobody, Exact, Reader, Other };  -- Reader: the exact thread has a read lock
  Life: enum { Unused, Private, Published };
  Role: enum { Inserts, Removes, Tests };
  Location: enum { Idle, add_38, add_29, remove_49, remove_29, contains_60, contains_29 };
  Pointer: 0..2;
  Places: array [Ptr] of Ptr;
  Heap: array [Node] of record
    life: Life;
    key: Rank;
    next: Ptr;
    tag: boolean;  -- the low bit of the link
    head: Owner;
    unlinked: boolean;  -- it was shared and off the list when the step began
  end;

var
  heap: Heap;
  members: array [Key] of boolean;  -- the sequential set
  -- The exact thread.
  pc: Location;
  role: Role;
  key: Key;
  ptr: array [Pointer] of Ptr;
  bit: array [0..0] of boolean;
  done: boolean;  -- the operation has had its effect
  saw_present: boolean;  -- the key has been a member since the call
  saw_absent: boolean;  -- it has been no member

-- The heap, and the atoms of the lemma language. An atom about NOWHERE is false.

function IsNode(p: Term): boolean;
begin return p != NULL & p != NOWHERE; end;

function Next(p: Term): Term;
begin
  if IsNode(p) then return heap[p].next; else return NOWHERE; end;
end;

function Shared(p: Term): boolean;
begin return IsNode(p) & heap[p].life = Published; end;

function Unpublished(p: Term): boolean;
begin return IsNode(p) & heap[p].life = Private; end;

function HasKey(p: Term): boolean;
begin return IsNode(p) & p > FIXED; end;

function KeyOf(p: Term): Rank;
begin
  if IsNode(p) then return heap[p].key; else return LAST; end;
end;

function Reaches(p: Term; q: Term): boolean;
var n: Term;
begin
  n := p;
  for hop: Node do
    if !IsNode(n) then return false; end;
    if n = q then return true; end;
    n := heap[n].next;
  end;
  return false;
end;

function Reachable(p: Term): boolean;
begin return Reaches(ANCHOR, p); end;

function Sorted(ascending: boolean): boolean;
begin
  return forall n: Node do Shared(n) ->
    (HasKey(n) & HasKey(Next(n))
      ? (ascending ? KeyOf(n) < KeyOf(Next(n)) : KeyOf(n) > KeyOf(Next(n)))
      : KeyOf(n) <= KeyOf(Next(n)))
  end;
end;

-- Whether every thread that can see `node` can see what is written to its link. This is why
-- Other need not write a pointer to a node that has been collected.
function InSight(node: Node; value: Ptr): boolean;
var p: Ptr;
begin
  p := Unpublished(value) ? heap[value].next : value;
  return p = NULL | Reachable(p) | Reaches(node, p);
end;

-- Takes an unused node. A step that finds none is outside the bound, and is dropped.
procedure Allocate(var p: Ptr; k: Key; next: Ptr);
begin
  assume heap[NODES].life = Unused;
  p := FIXED + 1;
  while heap[p].life != Unused do p := p + 1; end;
  heap[p].life := Private;
  heap[p].key := k;
  heap[p].next := next;
end;

-- Writes a link, which publishes whatever a shared node then leads to.
procedure Link(node: Node; value: Ptr);
var p: Ptr;
begin
  heap[node].next := value;
  p := value;
  while Shared(node) & Unpublished(p) do
    heap[p].life := Published;
    p := heap[p].next;
  end;
end;

procedure Visit(start: Ptr; var place: Places; var used: Ptr);
var p: Ptr;
begin
  p := start;
  while p != NULL & place[p] = NULL do
    used := used + 1;
    place[p] := used;
    p := heap[p].next;
  end;
end;

-- Collects the nodes that neither the structure nor the exact thread leads to. The rest are
-- numbered in the order of their visit, so that heaps of one shape are one state.
procedure Collect();
var place: Places; used: Ptr; old: Heap;
begin
  clear place;
  used := FIXED;
  for n: 1..FIXED do place[n] := n; end;
  for n: 1..FIXED do Visit(heap[n].next, place, used); end;
  for r: Pointer do Visit(ptr[r], place, used); end;
  old := heap;
  clear heap;
  for n: Node do
    if place[n] != NULL then
      heap[place[n]] := old[n];
      heap[place[n]].next := place[old[n].next];
    end;
  end;
  for r: Pointer do ptr[r] := place[ptr[r]]; end;
end;

function IsField(n: Node): boolean;
begin
  return false | n = SELF_HEAD;
end;

function Held(owner: Owner): boolean;
begin
  return owner = Exact | owner = Other;
end;

function Mine(owner: Owner): boolean;
begin
  return owner = Exact | owner = Reader;
end;

-- Whether links lead from p to q, and each node before q has `tag` set.
function All_tag(p: Term; q: Term): boolean;
var n: Term;
begin
  n := p;
  for hop: Node do
    if n != q & IsNode(n) & heap[n].tag then n := heap[n].next; end;
  end;
  return n = q & q != NOWHERE;
end;

-- The refinement map: the members are the nodes reachable from self.head.
function Member(n: Node): boolean;
begin
  return HasKey(n) & Reachable(n);
end;

function Contains(k: Key): boolean;
begin return exists n: Node do heap[n].key = k & Member(n) end; end;

procedure Effect(effect: Role; k: Rank);
begin
  assert effect = role & k = key & !done
    "linearizability: a change of the members is the operation's own effect, once";
  done := true;
end;

-- A step of the exact thread that changes the members is its linearization point.
procedure Linearize();
begin
  for k: Key do
    if Contains(k) != members[k] then Effect(members[k] ? Removes : Inserts, k); end;
  end;
end;

-- This refinement map needs no more history, and lets an operation return at any time.
procedure Remember(); begin end;
procedure Returning(); begin end;

function GlobalLemmas(): boolean;
begin
  return true
    & Sorted(true)  -- lemma always: ascending
    ;
end;

-- Clears the variables that will not be read again.
procedure Forget();
begin
  if pc != add_29 & pc != remove_29 & pc != contains_29 then clear ptr[0]; end;
  clear ptr[1];
  clear ptr[2];
end;

-- A check passes only if both threads make every write.
procedure Fired(actor: Owner; write: 0..49);
begin
  cover "Exact writes in add, line 41" actor = Exact & write = 12;
  cover "Other writes in add, line 41" actor = Other & write = 12;
  cover "Exact writes in add, line 42" actor = Exact & write = 14;
  cover "Other writes in add, line 42" actor = Other & write = 14;
  cover "Exact writes in remove, line 52" actor = Exact & write = 27;
  cover "Other writes in remove, line 52" actor = Other & write = 27;
  cover "Exact writes in remove, line 53" actor = Exact & write = 29;
  cover "Other writes in remove, line 53" actor = Other & write = 29;
  cover "Exact writes in remove, line 53" actor = Exact & write = 30;
  cover "Other writes in remove, line 53" actor = Other & write = 30;
end;

-- How a step ends.

function Acyclic(): boolean;
begin return forall n: Node do !Reaches(Next(n), n) end; end;

function NoKeyTwice(): boolean;
begin
  return forall n: Node do Member(n) ->
    forall m: Node do (m > n & heap[m].key = heap[n].key) -> !Member(m) end
  end;
end;

function NothingRelinked(): boolean;
begin return forall n: Node do heap[n].unlinked -> !Reachable(n) end; end;

-- Brings the sequential set up to date, and notes which answers would be right at this moment.
procedure Settle();
begin
  for k: Key do members[k] := Contains(k); end;
  for n: Node do heap[n].unlinked := Shared(n) & !Reachable(n); end;
  saw_present := pc != Idle & !done & role != Removes & (saw_present | members[key]);
  saw_absent := pc != Idle & !done & role != Inserts & (saw_absent | !members[key]);
  Remember();
  Collect();
end;

procedure Call(called: Role; k: Key);
begin
  role := called;
  key := k;
  saw_present := members[k];
  saw_absent := !members[k];
end;

procedure Commit();
begin
  assert NothingRelinked() "list: no node is linked again";
  Linearize();
end;

procedure Goto(location: Location);
begin
  Commit();
  pc := location;
  Forget();
  Settle();
end;

-- An operation with no effect must give an answer that was right at some moment while it ran.
procedure Finish(answer: boolean);
begin
  Commit();
  assert (role != Tests & answer ? done : !done & (answer != (role = Inserts) ? saw_present : saw_absent))
    "linearizability: the answer is that of the sequential set";
  Returning();
  clear role;
  clear key;
  done := false;
  pc := Idle;
  Forget();
  Settle();
end;

-- What the exact thread must keep true, Other keeps true.
procedure EndOther();
begin
  assume Acyclic() & NothingRelinked() & NoKeyTwice() & GlobalLemmas();
  Settle();
end;

startstate begin
  clear heap; clear members; clear pc; clear role; clear key; clear ptr; clear bit;
  done := false; saw_present := false; saw_absent := false;
  heap[SELF_HEAD].life := Published; heap[SELF_HEAD].key := FIRST; heap[SELF_HEAD].next := NULL;
  Settle();
end;

-- The exact thread in `add`.

ruleset argument: Key do
  rule "add: call"
    pc = Idle
  ==>
  begin
    Call(Inserts, argument);
    Goto(add_38);
  end;
end;

alias link: ptr[0]; tmp1: ptr[1] do
  rule "add, line 38"
    pc = add_38
  ==>
  begin
    -- 38: let mut head = self.head.lock();
    assert !Mine(heap[SELF_HEAD].head) "add, line 38: the lock is not taken twice";
    assume heap[SELF_HEAD].head = Nobody;
    heap[SELF_HEAD].head := Exact;
    -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
    link := SELF_HEAD;
    assert link != NULL "add, line 29: no null is followed";
    tmp1 := heap[link].next;
    if tmp1 = NULL then
      -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
      if tmp1 = NULL then
        -- 41: let next = link.take();
        assert Shared(link) "add, line 41: a run of writes begins on a shared node";
        if Shared(link) then
          assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
          assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
          assert Next(link) != link "add, line 41: lemma *link != owner(link)";
          assert link != NULL "add, line 41: lemma owner(link) != null";
          assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
          assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
          assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
          assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
          assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
          assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
          assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
          assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
          assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
          assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
          assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
          assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
          assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
          Fired(Exact, 12);
        end;
        Link(link, NULL);
        heap[link].tag := false;
        -- 42: *link = Some(Box::new(Node { key, next }));
        Allocate(tmp1, key, tmp1);
        if Shared(link) then
          assert Next(link) = NULL "add, line 42: lemma *link == null";
          assert tmp1 != link "add, line 42: lemma new != owner(link)";
          assert Next(link) != link "add, line 42: lemma *link != owner(link)";
          assert link != NULL "add, line 42: lemma owner(link) != null";
          assert Next(link) != tmp1 "add, line 42: lemma *link != new";
          assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
          assert tmp1 != NULL "add, line 42: lemma new != null";
          assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
          assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
          assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
          assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
          assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
          assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
          assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
          assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
          assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
          assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
          assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
          assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
          assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
          assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
          Fired(Exact, 14);
        end;
        Link(link, tmp1);
        heap[link].tag := false;
        -- 45: }
        assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
        heap[SELF_HEAD].head := Nobody;
        Finish(true);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        assert tmp1 != NULL "add, line 32: no null is followed";
        assert HasKey(tmp1) "add, line 32: the node has a key";
        if KeyOf(tmp1) = key then
          -- 45: }
          assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        else
          -- 41: let next = link.take();
          assert Shared(link) "add, line 41: a run of writes begins on a shared node";
          if Shared(link) then
            assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
            assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
            assert Next(link) != link "add, line 41: lemma *link != owner(link)";
            assert link != NULL "add, line 41: lemma owner(link) != null";
            assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
            assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
            assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
            assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
            assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
            assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
            assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
            assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
            Fired(Exact, 12);
          end;
          Link(link, NULL);
          heap[link].tag := false;
          -- 42: *link = Some(Box::new(Node { key, next }));
          Allocate(tmp1, key, tmp1);
          if Shared(link) then
            assert Next(link) = NULL "add, line 42: lemma *link == null";
            assert tmp1 != link "add, line 42: lemma new != owner(link)";
            assert Next(link) != link "add, line 42: lemma *link != owner(link)";
            assert link != NULL "add, line 42: lemma owner(link) != null";
            assert Next(link) != tmp1 "add, line 42: lemma *link != new";
            assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
            assert tmp1 != NULL "add, line 42: lemma new != null";
            assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
            assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
            assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
            assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
            assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
            assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
            assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
            assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
            assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
            Fired(Exact, 14);
          end;
          Link(link, tmp1);
          heap[link].tag := false;
          -- 45: }
          assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        end;
      end;
    else
      -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
      assert tmp1 != NULL "add, line 29: no null is followed";
      assert HasKey(tmp1) "add, line 29: the node has a key";
      if KeyOf(tmp1) < key then
        link := tmp1;
        Goto(add_29);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        if tmp1 = NULL then
          -- 41: let next = link.take();
          assert Shared(link) "add, line 41: a run of writes begins on a shared node";
          if Shared(link) then
            assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
            assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
            assert Next(link) != link "add, line 41: lemma *link != owner(link)";
            assert link != NULL "add, line 41: lemma owner(link) != null";
            assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
            assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
            assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
            assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
            assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
            assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
            assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
            assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
            Fired(Exact, 12);
          end;
          Link(link, NULL);
          heap[link].tag := false;
          -- 42: *link = Some(Box::new(Node { key, next }));
          Allocate(tmp1, key, tmp1);
          if Shared(link) then
            assert Next(link) = NULL "add, line 42: lemma *link == null";
            assert tmp1 != link "add, line 42: lemma new != owner(link)";
            assert Next(link) != link "add, line 42: lemma *link != owner(link)";
            assert link != NULL "add, line 42: lemma owner(link) != null";
            assert Next(link) != tmp1 "add, line 42: lemma *link != new";
            assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
            assert tmp1 != NULL "add, line 42: lemma new != null";
            assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
            assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
            assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
            assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
            assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
            assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
            assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
            assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
            assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
            Fired(Exact, 14);
          end;
          Link(link, tmp1);
          heap[link].tag := false;
          -- 45: }
          assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        else
          -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
          if KeyOf(tmp1) = key then
            -- 45: }
            assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(false);
          else
            -- 41: let next = link.take();
            assert Shared(link) "add, line 41: a run of writes begins on a shared node";
            if Shared(link) then
              assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
              assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
              assert Next(link) != link "add, line 41: lemma *link != owner(link)";
              assert link != NULL "add, line 41: lemma owner(link) != null";
              assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
              assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
              assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
              assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
              assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
              assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
              assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
              assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
              assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
              assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
              assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
              Fired(Exact, 12);
            end;
            Link(link, NULL);
            heap[link].tag := false;
            -- 42: *link = Some(Box::new(Node { key, next }));
            Allocate(tmp1, key, tmp1);
            if Shared(link) then
              assert Next(link) = NULL "add, line 42: lemma *link == null";
              assert tmp1 != link "add, line 42: lemma new != owner(link)";
              assert Next(link) != link "add, line 42: lemma *link != owner(link)";
              assert link != NULL "add, line 42: lemma owner(link) != null";
              assert Next(link) != tmp1 "add, line 42: lemma *link != new";
              assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
              assert tmp1 != NULL "add, line 42: lemma new != null";
              assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
              assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
              assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
              assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
              assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
              assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
              assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
              assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
              assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
              assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
              assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
              assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
              Fired(Exact, 14);
            end;
            Link(link, tmp1);
            heap[link].tag := false;
            -- 45: }
            assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(true);
          end;
        end;
      end;
    end;
  end;
end;

alias link: ptr[0]; tmp1: ptr[1] do
  rule "add, line 29"
    pc = add_29
  ==>
  begin
    -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
    assert link != NULL "add, line 29: no null is followed";
    tmp1 := heap[link].next;
    if tmp1 = NULL then
      -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
      if tmp1 = NULL then
        -- 41: let next = link.take();
        assert Shared(link) "add, line 41: a run of writes begins on a shared node";
        if Shared(link) then
          assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
          assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
          assert Next(link) != link "add, line 41: lemma *link != owner(link)";
          assert link != NULL "add, line 41: lemma owner(link) != null";
          assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
          assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
          assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
          assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
          assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
          assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
          assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
          assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
          assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
          assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
          assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
          assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
          assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
          Fired(Exact, 12);
        end;
        Link(link, NULL);
        heap[link].tag := false;
        -- 42: *link = Some(Box::new(Node { key, next }));
        Allocate(tmp1, key, tmp1);
        if Shared(link) then
          assert Next(link) = NULL "add, line 42: lemma *link == null";
          assert tmp1 != link "add, line 42: lemma new != owner(link)";
          assert Next(link) != link "add, line 42: lemma *link != owner(link)";
          assert link != NULL "add, line 42: lemma owner(link) != null";
          assert Next(link) != tmp1 "add, line 42: lemma *link != new";
          assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
          assert tmp1 != NULL "add, line 42: lemma new != null";
          assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
          assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
          assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
          assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
          assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
          assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
          assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
          assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
          assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
          assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
          assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
          assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
          assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
          assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
          Fired(Exact, 14);
        end;
        Link(link, tmp1);
        heap[link].tag := false;
        -- 45: }
        assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
        heap[SELF_HEAD].head := Nobody;
        Finish(true);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        assert tmp1 != NULL "add, line 32: no null is followed";
        assert HasKey(tmp1) "add, line 32: the node has a key";
        if KeyOf(tmp1) = key then
          -- 45: }
          assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        else
          -- 41: let next = link.take();
          assert Shared(link) "add, line 41: a run of writes begins on a shared node";
          if Shared(link) then
            assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
            assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
            assert Next(link) != link "add, line 41: lemma *link != owner(link)";
            assert link != NULL "add, line 41: lemma owner(link) != null";
            assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
            assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
            assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
            assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
            assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
            assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
            assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
            assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
            Fired(Exact, 12);
          end;
          Link(link, NULL);
          heap[link].tag := false;
          -- 42: *link = Some(Box::new(Node { key, next }));
          Allocate(tmp1, key, tmp1);
          if Shared(link) then
            assert Next(link) = NULL "add, line 42: lemma *link == null";
            assert tmp1 != link "add, line 42: lemma new != owner(link)";
            assert Next(link) != link "add, line 42: lemma *link != owner(link)";
            assert link != NULL "add, line 42: lemma owner(link) != null";
            assert Next(link) != tmp1 "add, line 42: lemma *link != new";
            assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
            assert tmp1 != NULL "add, line 42: lemma new != null";
            assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
            assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
            assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
            assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
            assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
            assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
            assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
            assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
            assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
            Fired(Exact, 14);
          end;
          Link(link, tmp1);
          heap[link].tag := false;
          -- 45: }
          assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        end;
      end;
    else
      -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
      assert tmp1 != NULL "add, line 29: no null is followed";
      assert HasKey(tmp1) "add, line 29: the node has a key";
      if KeyOf(tmp1) < key then
        link := tmp1;
        Goto(add_29);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        if tmp1 = NULL then
          -- 41: let next = link.take();
          assert Shared(link) "add, line 41: a run of writes begins on a shared node";
          if Shared(link) then
            assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
            assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
            assert Next(link) != link "add, line 41: lemma *link != owner(link)";
            assert link != NULL "add, line 41: lemma owner(link) != null";
            assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
            assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
            assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
            assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
            assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
            assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
            assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
            assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
            Fired(Exact, 12);
          end;
          Link(link, NULL);
          heap[link].tag := false;
          -- 42: *link = Some(Box::new(Node { key, next }));
          Allocate(tmp1, key, tmp1);
          if Shared(link) then
            assert Next(link) = NULL "add, line 42: lemma *link == null";
            assert tmp1 != link "add, line 42: lemma new != owner(link)";
            assert Next(link) != link "add, line 42: lemma *link != owner(link)";
            assert link != NULL "add, line 42: lemma owner(link) != null";
            assert Next(link) != tmp1 "add, line 42: lemma *link != new";
            assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
            assert tmp1 != NULL "add, line 42: lemma new != null";
            assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
            assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
            assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
            assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
            assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
            assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
            assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
            assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
            assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
            assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
            assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
            Fired(Exact, 14);
          end;
          Link(link, tmp1);
          heap[link].tag := false;
          -- 45: }
          assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        else
          -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
          if KeyOf(tmp1) = key then
            -- 45: }
            assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(false);
          else
            -- 41: let next = link.take();
            assert Shared(link) "add, line 41: a run of writes begins on a shared node";
            if Shared(link) then
              assert Next(link) = tmp1 "add, line 41: lemma *link == tmp1";
              assert tmp1 != link "add, line 41: lemma tmp1 != owner(link)";
              assert Next(link) != link "add, line 41: lemma *link != owner(link)";
              assert link != NULL "add, line 41: lemma owner(link) != null";
              assert tmp1 != SELF_HEAD "add, line 41: lemma tmp1 != self";
              assert Next(link) != SELF_HEAD "add, line 41: lemma *link != self";
              assert (KeyOf(link) < KeyOf(tmp1)) "add, line 41: lemma owner(link).key < tmp1.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 41: lemma owner(link).key < *link.key";
              assert (KeyOf(link) < key) "add, line 41: lemma owner(link).key < key";
              assert (key < KeyOf(tmp1)) "add, line 41: lemma key < tmp1.key";
              assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 41: lemma key < *link.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 41: lemma holds(self.head.lock())";
              assert Reachable(link) "add, line 41: lemma reachable(owner(link))";
              assert !Unpublished(link) "add, line 41: lemma !unpublished(owner(link))";
              assert !Unpublished(tmp1) "add, line 41: lemma !unpublished(tmp1)";
              assert !Unpublished(Next(link)) "add, line 41: lemma !unpublished(*link)";
              assert InSight(link, NULL) "add, line 41: the new link leads to no lost node";
              Fired(Exact, 12);
            end;
            Link(link, NULL);
            heap[link].tag := false;
            -- 42: *link = Some(Box::new(Node { key, next }));
            Allocate(tmp1, key, tmp1);
            if Shared(link) then
              assert Next(link) = NULL "add, line 42: lemma *link == null";
              assert tmp1 != link "add, line 42: lemma new != owner(link)";
              assert Next(link) != link "add, line 42: lemma *link != owner(link)";
              assert link != NULL "add, line 42: lemma owner(link) != null";
              assert Next(link) != tmp1 "add, line 42: lemma *link != new";
              assert tmp1 != SELF_HEAD "add, line 42: lemma new != self";
              assert tmp1 != NULL "add, line 42: lemma new != null";
              assert Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
              assert (KeyOf(link) < KeyOf(tmp1)) "add, line 42: lemma owner(link).key < new.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
              assert (Next(link) != NOWHERE & KeyOf(tmp1) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
              assert (KeyOf(link) < key) "add, line 42: lemma owner(link).key < key";
              assert (HasKey(tmp1) & KeyOf(tmp1) = key) "add, line 42: lemma new.key == key";
              assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "add, line 42: lemma holds(self.head.lock())";
              assert Reachable(link) "add, line 42: lemma reachable(owner(link))";
              assert !Reachable(tmp1) "add, line 42: lemma !reachable(new)";
              assert !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
              assert Unpublished(tmp1) "add, line 42: lemma unpublished(new)";
              assert !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
              assert !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
              Fired(Exact, 14);
            end;
            Link(link, tmp1);
            heap[link].tag := false;
            -- 45: }
            assert Mine(heap[SELF_HEAD].head) "add, line 45: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(true);
          end;
        end;
      end;
    end;
  end;
end;

-- The exact thread in `remove`.

ruleset argument: Key do
  rule "remove: call"
    pc = Idle
  ==>
  begin
    Call(Removes, argument);
    Goto(remove_49);
  end;
end;

alias link: ptr[0]; node: ptr[1]; tmp2: ptr[2] do
  rule "remove, line 49"
    pc = remove_49
  ==>
  begin
    -- 49: let mut head = self.head.lock();
    assert !Mine(heap[SELF_HEAD].head) "remove, line 49: the lock is not taken twice";
    assume heap[SELF_HEAD].head = Nobody;
    heap[SELF_HEAD].head := Exact;
    -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
    link := SELF_HEAD;
    assert link != NULL "remove, line 29: no null is followed";
    node := heap[link].next;
    if node = NULL then
      -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
      if node = NULL then
        -- 56: }
        assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
        heap[SELF_HEAD].head := Nobody;
        Finish(false);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        assert node != NULL "remove, line 32: no null is followed";
        assert HasKey(node) "remove, line 32: the node has a key";
        if KeyOf(node) = key then
          -- 52: let node = link.take().unwrap();
          assert Shared(link) "remove, line 52: a run of writes begins on a shared node";
          if Shared(link) then
            assert Next(link) = node "remove, line 52: lemma *link == tmp1";
            assert node != link "remove, line 52: lemma tmp1 != owner(link)";
            assert Next(link) != link "remove, line 52: lemma *link != owner(link)";
            assert link != NULL "remove, line 52: lemma owner(link) != null";
            assert node != SELF_HEAD "remove, line 52: lemma tmp1 != self";
            assert node != NULL "remove, line 52: lemma tmp1 != null";
            assert Next(link) != SELF_HEAD "remove, line 52: lemma *link != self";
            assert Next(link) != NULL "remove, line 52: lemma *link != null";
            assert (KeyOf(link) < KeyOf(node)) "remove, line 52: lemma owner(link).key < tmp1.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 52: lemma owner(link).key < *link.key";
            assert (KeyOf(link) < key) "remove, line 52: lemma owner(link).key < key";
            assert (HasKey(node) & KeyOf(node) = key) "remove, line 52: lemma tmp1.key == key";
            assert (HasKey(Next(link)) & KeyOf(Next(link)) = key) "remove, line 52: lemma *link.key == key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 52: lemma holds(self.head.lock())";
            assert Reachable(link) "remove, line 52: lemma reachable(owner(link))";
            assert Reachable(node) "remove, line 52: lemma reachable(tmp1)";
            assert Reachable(Next(link)) "remove, line 52: lemma reachable(*link)";
            assert !Unpublished(link) "remove, line 52: lemma !unpublished(owner(link))";
            assert !Unpublished(node) "remove, line 52: lemma !unpublished(tmp1)";
            assert !Unpublished(Next(link)) "remove, line 52: lemma !unpublished(*link)";
            assert InSight(link, NULL) "remove, line 52: the new link leads to no lost node";
            Fired(Exact, 27);
          end;
          Link(link, NULL);
          heap[link].tag := false;
          -- 53: *link = node.next;
          tmp2 := heap[node].next;
          if Shared(node) then
            assert Next(node) = tmp2 "remove, line 53: lemma node.next == tmp2";
            assert node != link "remove, line 53: lemma node != owner(link)";
            assert tmp2 != link "remove, line 53: lemma tmp2 != owner(link)";
            assert Next(node) != link "remove, line 53: lemma node.next != owner(link)";
            assert link != NULL "remove, line 53: lemma owner(link) != null";
            assert tmp2 != node "remove, line 53: lemma tmp2 != node";
            assert Next(node) != node "remove, line 53: lemma node.next != node";
            assert node != SELF_HEAD "remove, line 53: lemma node != self";
            assert node != NULL "remove, line 53: lemma node != null";
            assert tmp2 != SELF_HEAD "remove, line 53: lemma tmp2 != self";
            assert Next(node) != SELF_HEAD "remove, line 53: lemma node.next != self";
            assert Next(link) = NULL "remove, line 53: lemma *link == null";
            assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
            assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < tmp2.key";
            assert (Next(node) != NOWHERE & KeyOf(link) < KeyOf(Next(node))) "remove, line 53: lemma owner(link).key < node.next.key";
            assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < tmp2.key";
            assert (Next(node) != NOWHERE & KeyOf(node) < KeyOf(Next(node))) "remove, line 53: lemma node.key < node.next.key";
            assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
            assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
            assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < tmp2.key";
            assert (Next(node) != NOWHERE & key < KeyOf(Next(node))) "remove, line 53: lemma key < node.next.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
            assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
            assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
            assert !Reachable(tmp2) "remove, line 53: lemma !reachable(tmp2)";
            assert !Reachable(Next(node)) "remove, line 53: lemma !reachable(node.next)";
            assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
            assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
            assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(tmp2)";
            assert !Unpublished(Next(node)) "remove, line 53: lemma !unpublished(node.next)";
            Fired(Exact, 29);
          end;
          Link(node, NULL);
          heap[node].tag := false;
          if Shared(link) then
            assert Next(link) = NULL "remove, line 53: lemma *link == null";
            assert node != link "remove, line 53: lemma node != owner(link)";
            assert tmp2 != link "remove, line 53: lemma new != owner(link)";
            assert Next(link) != link "remove, line 53: lemma *link != owner(link)";
            assert link != NULL "remove, line 53: lemma owner(link) != null";
            assert tmp2 != node "remove, line 53: lemma new != node";
            assert Next(link) != node "remove, line 53: lemma *link != node";
            assert node != SELF_HEAD "remove, line 53: lemma node != self";
            assert node != NULL "remove, line 53: lemma node != null";
            assert tmp2 != SELF_HEAD "remove, line 53: lemma new != self";
            assert Next(link) != SELF_HEAD "remove, line 53: lemma *link != self";
            assert (Next(node) != NOWHERE & Next(link) != NOWHERE & Next(node) = Next(link)) "remove, line 53: lemma node.next == *link";
            assert Next(node) = NULL "remove, line 53: lemma node.next == null";
            assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
            assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 53: lemma owner(link).key < *link.key";
            assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(node) < KeyOf(Next(link))) "remove, line 53: lemma node.key < *link.key";
            assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
            assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
            assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < new.key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "remove, line 53: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
            assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
            assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
            assert !Reachable(tmp2) "remove, line 53: lemma !reachable(new)";
            assert !Reachable(Next(link)) "remove, line 53: lemma !reachable(*link)";
            assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
            assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
            assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(new)";
            assert !Unpublished(Next(link)) "remove, line 53: lemma !unpublished(*link)";
            Fired(Exact, 30);
          end;
          Link(link, tmp2);
          heap[link].tag := false;
          -- 56: }
          assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        else
          assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        end;
      end;
    else
      -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
      assert node != NULL "remove, line 29: no null is followed";
      assert HasKey(node) "remove, line 29: the node has a key";
      if KeyOf(node) < key then
        link := node;
        Goto(remove_29);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        if node = NULL then
          -- 56: }
          assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        else
          -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
          if KeyOf(node) = key then
            -- 52: let node = link.take().unwrap();
            assert Shared(link) "remove, line 52: a run of writes begins on a shared node";
            if Shared(link) then
              assert Next(link) = node "remove, line 52: lemma *link == tmp1";
              assert node != link "remove, line 52: lemma tmp1 != owner(link)";
              assert Next(link) != link "remove, line 52: lemma *link != owner(link)";
              assert link != NULL "remove, line 52: lemma owner(link) != null";
              assert node != SELF_HEAD "remove, line 52: lemma tmp1 != self";
              assert node != NULL "remove, line 52: lemma tmp1 != null";
              assert Next(link) != SELF_HEAD "remove, line 52: lemma *link != self";
              assert Next(link) != NULL "remove, line 52: lemma *link != null";
              assert (KeyOf(link) < KeyOf(node)) "remove, line 52: lemma owner(link).key < tmp1.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 52: lemma owner(link).key < *link.key";
              assert (KeyOf(link) < key) "remove, line 52: lemma owner(link).key < key";
              assert (HasKey(node) & KeyOf(node) = key) "remove, line 52: lemma tmp1.key == key";
              assert (HasKey(Next(link)) & KeyOf(Next(link)) = key) "remove, line 52: lemma *link.key == key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 52: lemma holds(self.head.lock())";
              assert Reachable(link) "remove, line 52: lemma reachable(owner(link))";
              assert Reachable(node) "remove, line 52: lemma reachable(tmp1)";
              assert Reachable(Next(link)) "remove, line 52: lemma reachable(*link)";
              assert !Unpublished(link) "remove, line 52: lemma !unpublished(owner(link))";
              assert !Unpublished(node) "remove, line 52: lemma !unpublished(tmp1)";
              assert !Unpublished(Next(link)) "remove, line 52: lemma !unpublished(*link)";
              assert InSight(link, NULL) "remove, line 52: the new link leads to no lost node";
              Fired(Exact, 27);
            end;
            Link(link, NULL);
            heap[link].tag := false;
            -- 53: *link = node.next;
            tmp2 := heap[node].next;
            if Shared(node) then
              assert Next(node) = tmp2 "remove, line 53: lemma node.next == tmp2";
              assert node != link "remove, line 53: lemma node != owner(link)";
              assert tmp2 != link "remove, line 53: lemma tmp2 != owner(link)";
              assert Next(node) != link "remove, line 53: lemma node.next != owner(link)";
              assert link != NULL "remove, line 53: lemma owner(link) != null";
              assert tmp2 != node "remove, line 53: lemma tmp2 != node";
              assert Next(node) != node "remove, line 53: lemma node.next != node";
              assert node != SELF_HEAD "remove, line 53: lemma node != self";
              assert node != NULL "remove, line 53: lemma node != null";
              assert tmp2 != SELF_HEAD "remove, line 53: lemma tmp2 != self";
              assert Next(node) != SELF_HEAD "remove, line 53: lemma node.next != self";
              assert Next(link) = NULL "remove, line 53: lemma *link == null";
              assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
              assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < tmp2.key";
              assert (Next(node) != NOWHERE & KeyOf(link) < KeyOf(Next(node))) "remove, line 53: lemma owner(link).key < node.next.key";
              assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < tmp2.key";
              assert (Next(node) != NOWHERE & KeyOf(node) < KeyOf(Next(node))) "remove, line 53: lemma node.key < node.next.key";
              assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
              assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
              assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < tmp2.key";
              assert (Next(node) != NOWHERE & key < KeyOf(Next(node))) "remove, line 53: lemma key < node.next.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
              assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
              assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
              assert !Reachable(tmp2) "remove, line 53: lemma !reachable(tmp2)";
              assert !Reachable(Next(node)) "remove, line 53: lemma !reachable(node.next)";
              assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
              assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
              assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(tmp2)";
              assert !Unpublished(Next(node)) "remove, line 53: lemma !unpublished(node.next)";
              Fired(Exact, 29);
            end;
            Link(node, NULL);
            heap[node].tag := false;
            if Shared(link) then
              assert Next(link) = NULL "remove, line 53: lemma *link == null";
              assert node != link "remove, line 53: lemma node != owner(link)";
              assert tmp2 != link "remove, line 53: lemma new != owner(link)";
              assert Next(link) != link "remove, line 53: lemma *link != owner(link)";
              assert link != NULL "remove, line 53: lemma owner(link) != null";
              assert tmp2 != node "remove, line 53: lemma new != node";
              assert Next(link) != node "remove, line 53: lemma *link != node";
              assert node != SELF_HEAD "remove, line 53: lemma node != self";
              assert node != NULL "remove, line 53: lemma node != null";
              assert tmp2 != SELF_HEAD "remove, line 53: lemma new != self";
              assert Next(link) != SELF_HEAD "remove, line 53: lemma *link != self";
              assert (Next(node) != NOWHERE & Next(link) != NOWHERE & Next(node) = Next(link)) "remove, line 53: lemma node.next == *link";
              assert Next(node) = NULL "remove, line 53: lemma node.next == null";
              assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
              assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < new.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 53: lemma owner(link).key < *link.key";
              assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < new.key";
              assert (Next(link) != NOWHERE & KeyOf(node) < KeyOf(Next(link))) "remove, line 53: lemma node.key < *link.key";
              assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
              assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
              assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < new.key";
              assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "remove, line 53: lemma key < *link.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
              assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
              assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
              assert !Reachable(tmp2) "remove, line 53: lemma !reachable(new)";
              assert !Reachable(Next(link)) "remove, line 53: lemma !reachable(*link)";
              assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
              assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
              assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(new)";
              assert !Unpublished(Next(link)) "remove, line 53: lemma !unpublished(*link)";
              Fired(Exact, 30);
            end;
            Link(link, tmp2);
            heap[link].tag := false;
            -- 56: }
            assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(true);
          else
            assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(false);
          end;
        end;
      end;
    end;
  end;
end;

alias link: ptr[0]; node: ptr[1]; tmp2: ptr[2] do
  rule "remove, line 29"
    pc = remove_29
  ==>
  begin
    -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
    assert link != NULL "remove, line 29: no null is followed";
    node := heap[link].next;
    if node = NULL then
      -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
      if node = NULL then
        -- 56: }
        assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
        heap[SELF_HEAD].head := Nobody;
        Finish(false);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        assert node != NULL "remove, line 32: no null is followed";
        assert HasKey(node) "remove, line 32: the node has a key";
        if KeyOf(node) = key then
          -- 52: let node = link.take().unwrap();
          assert Shared(link) "remove, line 52: a run of writes begins on a shared node";
          if Shared(link) then
            assert Next(link) = node "remove, line 52: lemma *link == tmp1";
            assert node != link "remove, line 52: lemma tmp1 != owner(link)";
            assert Next(link) != link "remove, line 52: lemma *link != owner(link)";
            assert link != NULL "remove, line 52: lemma owner(link) != null";
            assert node != SELF_HEAD "remove, line 52: lemma tmp1 != self";
            assert node != NULL "remove, line 52: lemma tmp1 != null";
            assert Next(link) != SELF_HEAD "remove, line 52: lemma *link != self";
            assert Next(link) != NULL "remove, line 52: lemma *link != null";
            assert (KeyOf(link) < KeyOf(node)) "remove, line 52: lemma owner(link).key < tmp1.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 52: lemma owner(link).key < *link.key";
            assert (KeyOf(link) < key) "remove, line 52: lemma owner(link).key < key";
            assert (HasKey(node) & KeyOf(node) = key) "remove, line 52: lemma tmp1.key == key";
            assert (HasKey(Next(link)) & KeyOf(Next(link)) = key) "remove, line 52: lemma *link.key == key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 52: lemma holds(self.head.lock())";
            assert Reachable(link) "remove, line 52: lemma reachable(owner(link))";
            assert Reachable(node) "remove, line 52: lemma reachable(tmp1)";
            assert Reachable(Next(link)) "remove, line 52: lemma reachable(*link)";
            assert !Unpublished(link) "remove, line 52: lemma !unpublished(owner(link))";
            assert !Unpublished(node) "remove, line 52: lemma !unpublished(tmp1)";
            assert !Unpublished(Next(link)) "remove, line 52: lemma !unpublished(*link)";
            assert InSight(link, NULL) "remove, line 52: the new link leads to no lost node";
            Fired(Exact, 27);
          end;
          Link(link, NULL);
          heap[link].tag := false;
          -- 53: *link = node.next;
          tmp2 := heap[node].next;
          if Shared(node) then
            assert Next(node) = tmp2 "remove, line 53: lemma node.next == tmp2";
            assert node != link "remove, line 53: lemma node != owner(link)";
            assert tmp2 != link "remove, line 53: lemma tmp2 != owner(link)";
            assert Next(node) != link "remove, line 53: lemma node.next != owner(link)";
            assert link != NULL "remove, line 53: lemma owner(link) != null";
            assert tmp2 != node "remove, line 53: lemma tmp2 != node";
            assert Next(node) != node "remove, line 53: lemma node.next != node";
            assert node != SELF_HEAD "remove, line 53: lemma node != self";
            assert node != NULL "remove, line 53: lemma node != null";
            assert tmp2 != SELF_HEAD "remove, line 53: lemma tmp2 != self";
            assert Next(node) != SELF_HEAD "remove, line 53: lemma node.next != self";
            assert Next(link) = NULL "remove, line 53: lemma *link == null";
            assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
            assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < tmp2.key";
            assert (Next(node) != NOWHERE & KeyOf(link) < KeyOf(Next(node))) "remove, line 53: lemma owner(link).key < node.next.key";
            assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < tmp2.key";
            assert (Next(node) != NOWHERE & KeyOf(node) < KeyOf(Next(node))) "remove, line 53: lemma node.key < node.next.key";
            assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
            assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
            assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < tmp2.key";
            assert (Next(node) != NOWHERE & key < KeyOf(Next(node))) "remove, line 53: lemma key < node.next.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
            assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
            assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
            assert !Reachable(tmp2) "remove, line 53: lemma !reachable(tmp2)";
            assert !Reachable(Next(node)) "remove, line 53: lemma !reachable(node.next)";
            assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
            assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
            assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(tmp2)";
            assert !Unpublished(Next(node)) "remove, line 53: lemma !unpublished(node.next)";
            Fired(Exact, 29);
          end;
          Link(node, NULL);
          heap[node].tag := false;
          if Shared(link) then
            assert Next(link) = NULL "remove, line 53: lemma *link == null";
            assert node != link "remove, line 53: lemma node != owner(link)";
            assert tmp2 != link "remove, line 53: lemma new != owner(link)";
            assert Next(link) != link "remove, line 53: lemma *link != owner(link)";
            assert link != NULL "remove, line 53: lemma owner(link) != null";
            assert tmp2 != node "remove, line 53: lemma new != node";
            assert Next(link) != node "remove, line 53: lemma *link != node";
            assert node != SELF_HEAD "remove, line 53: lemma node != self";
            assert node != NULL "remove, line 53: lemma node != null";
            assert tmp2 != SELF_HEAD "remove, line 53: lemma new != self";
            assert Next(link) != SELF_HEAD "remove, line 53: lemma *link != self";
            assert (Next(node) != NOWHERE & Next(link) != NOWHERE & Next(node) = Next(link)) "remove, line 53: lemma node.next == *link";
            assert Next(node) = NULL "remove, line 53: lemma node.next == null";
            assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
            assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 53: lemma owner(link).key < *link.key";
            assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < new.key";
            assert (Next(link) != NOWHERE & KeyOf(node) < KeyOf(Next(link))) "remove, line 53: lemma node.key < *link.key";
            assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
            assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
            assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < new.key";
            assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "remove, line 53: lemma key < *link.key";
            assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
            assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
            assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
            assert !Reachable(tmp2) "remove, line 53: lemma !reachable(new)";
            assert !Reachable(Next(link)) "remove, line 53: lemma !reachable(*link)";
            assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
            assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
            assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(new)";
            assert !Unpublished(Next(link)) "remove, line 53: lemma !unpublished(*link)";
            Fired(Exact, 30);
          end;
          Link(link, tmp2);
          heap[link].tag := false;
          -- 56: }
          assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        else
          assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        end;
      end;
    else
      -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
      assert node != NULL "remove, line 29: no null is followed";
      assert HasKey(node) "remove, line 29: the node has a key";
      if KeyOf(node) < key then
        link := node;
        Goto(remove_29);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        if node = NULL then
          -- 56: }
          assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        else
          -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
          if KeyOf(node) = key then
            -- 52: let node = link.take().unwrap();
            assert Shared(link) "remove, line 52: a run of writes begins on a shared node";
            if Shared(link) then
              assert Next(link) = node "remove, line 52: lemma *link == tmp1";
              assert node != link "remove, line 52: lemma tmp1 != owner(link)";
              assert Next(link) != link "remove, line 52: lemma *link != owner(link)";
              assert link != NULL "remove, line 52: lemma owner(link) != null";
              assert node != SELF_HEAD "remove, line 52: lemma tmp1 != self";
              assert node != NULL "remove, line 52: lemma tmp1 != null";
              assert Next(link) != SELF_HEAD "remove, line 52: lemma *link != self";
              assert Next(link) != NULL "remove, line 52: lemma *link != null";
              assert (KeyOf(link) < KeyOf(node)) "remove, line 52: lemma owner(link).key < tmp1.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 52: lemma owner(link).key < *link.key";
              assert (KeyOf(link) < key) "remove, line 52: lemma owner(link).key < key";
              assert (HasKey(node) & KeyOf(node) = key) "remove, line 52: lemma tmp1.key == key";
              assert (HasKey(Next(link)) & KeyOf(Next(link)) = key) "remove, line 52: lemma *link.key == key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 52: lemma holds(self.head.lock())";
              assert Reachable(link) "remove, line 52: lemma reachable(owner(link))";
              assert Reachable(node) "remove, line 52: lemma reachable(tmp1)";
              assert Reachable(Next(link)) "remove, line 52: lemma reachable(*link)";
              assert !Unpublished(link) "remove, line 52: lemma !unpublished(owner(link))";
              assert !Unpublished(node) "remove, line 52: lemma !unpublished(tmp1)";
              assert !Unpublished(Next(link)) "remove, line 52: lemma !unpublished(*link)";
              assert InSight(link, NULL) "remove, line 52: the new link leads to no lost node";
              Fired(Exact, 27);
            end;
            Link(link, NULL);
            heap[link].tag := false;
            -- 53: *link = node.next;
            tmp2 := heap[node].next;
            if Shared(node) then
              assert Next(node) = tmp2 "remove, line 53: lemma node.next == tmp2";
              assert node != link "remove, line 53: lemma node != owner(link)";
              assert tmp2 != link "remove, line 53: lemma tmp2 != owner(link)";
              assert Next(node) != link "remove, line 53: lemma node.next != owner(link)";
              assert link != NULL "remove, line 53: lemma owner(link) != null";
              assert tmp2 != node "remove, line 53: lemma tmp2 != node";
              assert Next(node) != node "remove, line 53: lemma node.next != node";
              assert node != SELF_HEAD "remove, line 53: lemma node != self";
              assert node != NULL "remove, line 53: lemma node != null";
              assert tmp2 != SELF_HEAD "remove, line 53: lemma tmp2 != self";
              assert Next(node) != SELF_HEAD "remove, line 53: lemma node.next != self";
              assert Next(link) = NULL "remove, line 53: lemma *link == null";
              assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
              assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < tmp2.key";
              assert (Next(node) != NOWHERE & KeyOf(link) < KeyOf(Next(node))) "remove, line 53: lemma owner(link).key < node.next.key";
              assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < tmp2.key";
              assert (Next(node) != NOWHERE & KeyOf(node) < KeyOf(Next(node))) "remove, line 53: lemma node.key < node.next.key";
              assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
              assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
              assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < tmp2.key";
              assert (Next(node) != NOWHERE & key < KeyOf(Next(node))) "remove, line 53: lemma key < node.next.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
              assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
              assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
              assert !Reachable(tmp2) "remove, line 53: lemma !reachable(tmp2)";
              assert !Reachable(Next(node)) "remove, line 53: lemma !reachable(node.next)";
              assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
              assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
              assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(tmp2)";
              assert !Unpublished(Next(node)) "remove, line 53: lemma !unpublished(node.next)";
              Fired(Exact, 29);
            end;
            Link(node, NULL);
            heap[node].tag := false;
            if Shared(link) then
              assert Next(link) = NULL "remove, line 53: lemma *link == null";
              assert node != link "remove, line 53: lemma node != owner(link)";
              assert tmp2 != link "remove, line 53: lemma new != owner(link)";
              assert Next(link) != link "remove, line 53: lemma *link != owner(link)";
              assert link != NULL "remove, line 53: lemma owner(link) != null";
              assert tmp2 != node "remove, line 53: lemma new != node";
              assert Next(link) != node "remove, line 53: lemma *link != node";
              assert node != SELF_HEAD "remove, line 53: lemma node != self";
              assert node != NULL "remove, line 53: lemma node != null";
              assert tmp2 != SELF_HEAD "remove, line 53: lemma new != self";
              assert Next(link) != SELF_HEAD "remove, line 53: lemma *link != self";
              assert (Next(node) != NOWHERE & Next(link) != NOWHERE & Next(node) = Next(link)) "remove, line 53: lemma node.next == *link";
              assert Next(node) = NULL "remove, line 53: lemma node.next == null";
              assert (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
              assert (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < new.key";
              assert (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 53: lemma owner(link).key < *link.key";
              assert (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < new.key";
              assert (Next(link) != NOWHERE & KeyOf(node) < KeyOf(Next(link))) "remove, line 53: lemma node.key < *link.key";
              assert (KeyOf(link) < key) "remove, line 53: lemma owner(link).key < key";
              assert (HasKey(node) & KeyOf(node) = key) "remove, line 53: lemma node.key == key";
              assert (key < KeyOf(tmp2)) "remove, line 53: lemma key < new.key";
              assert (Next(link) != NOWHERE & key < KeyOf(Next(link))) "remove, line 53: lemma key < *link.key";
              assert (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Exact) "remove, line 53: lemma holds(self.head.lock())";
              assert Reachable(link) "remove, line 53: lemma reachable(owner(link))";
              assert !Reachable(node) "remove, line 53: lemma !reachable(node)";
              assert !Reachable(tmp2) "remove, line 53: lemma !reachable(new)";
              assert !Reachable(Next(link)) "remove, line 53: lemma !reachable(*link)";
              assert !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
              assert !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
              assert !Unpublished(tmp2) "remove, line 53: lemma !unpublished(new)";
              assert !Unpublished(Next(link)) "remove, line 53: lemma !unpublished(*link)";
              Fired(Exact, 30);
            end;
            Link(link, tmp2);
            heap[link].tag := false;
            -- 56: }
            assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(true);
          else
            assert Mine(heap[SELF_HEAD].head) "remove, line 56: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(false);
          end;
        end;
      end;
    end;
  end;
end;

-- The exact thread in `contains`.

ruleset argument: Key do
  rule "contains: call"
    pc = Idle
  ==>
  begin
    Call(Tests, argument);
    Goto(contains_60);
  end;
end;

alias link: ptr[0] do
  rule "contains, line 60"
    pc = contains_60
  ==>
  begin
    -- 60: let mut head = self.head.lock();
    assert !Mine(heap[SELF_HEAD].head) "contains, line 60: the lock is not taken twice";
    assume heap[SELF_HEAD].head = Nobody;
    heap[SELF_HEAD].head := Exact;
    -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
    link := SELF_HEAD;
    assert link != NULL "contains, line 29: no null is followed";
    link := heap[link].next;
    if link = NULL then
      -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
      if link = NULL then
        -- 62: }
        assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
        heap[SELF_HEAD].head := Nobody;
        Finish(false);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        assert link != NULL "contains, line 32: no null is followed";
        assert HasKey(link) "contains, line 32: the node has a key";
        if KeyOf(link) = key then
          -- 62: }
          assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        else
          assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        end;
      end;
    else
      -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
      assert link != NULL "contains, line 29: no null is followed";
      assert HasKey(link) "contains, line 29: the node has a key";
      if KeyOf(link) < key then
        Goto(contains_29);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        if link = NULL then
          -- 62: }
          assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        else
          -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
          if KeyOf(link) = key then
            -- 62: }
            assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(true);
          else
            assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(false);
          end;
        end;
      end;
    end;
  end;
end;

alias link: ptr[0] do
  rule "contains, line 29"
    pc = contains_29
  ==>
  begin
    -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
    assert link != NULL "contains, line 29: no null is followed";
    link := heap[link].next;
    if link = NULL then
      -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
      if link = NULL then
        -- 62: }
        assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
        heap[SELF_HEAD].head := Nobody;
        Finish(false);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        assert link != NULL "contains, line 32: no null is followed";
        assert HasKey(link) "contains, line 32: the node has a key";
        if KeyOf(link) = key then
          -- 62: }
          assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(true);
        else
          assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        end;
      end;
    else
      -- 29: while link.as_ref().is_some_and(|node| node.key < *key) {
      assert link != NULL "contains, line 29: no null is followed";
      assert HasKey(link) "contains, line 29: the node has a key";
      if KeyOf(link) < key then
        Goto(contains_29);
      else
        -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
        if link = NULL then
          -- 62: }
          assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
          heap[SELF_HEAD].head := Nobody;
          Finish(false);
        else
          -- 32: let found = link.as_ref().is_some_and(|node| node.key == *key);
          if KeyOf(link) = key then
            -- 62: }
            assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(true);
          else
            assert Mine(heap[SELF_HEAD].head) "contains, line 62: the lock is held";
            heap[SELF_HEAD].head := Nobody;
            Finish(false);
          end;
        end;
      end;
    end;
  end;
end;

-- Other: every other thread, with no state. The lemmas are its guards.

ruleset link: Node do
  alias tmp1: Next(link) do
    ruleset other_key: Key do
      rule "Other in add, line 41"
        tmp1 != NOWHERE
        & Shared(link)
        & Next(link) = tmp1  -- lemma *link == tmp1
        & tmp1 != SELF_HEAD  -- lemma tmp1 != self
        & (KeyOf(link) < KeyOf(tmp1))  -- lemma owner(link).key < tmp1.key
        & (KeyOf(link) < other_key)  -- lemma owner(link).key < key
        & (other_key < KeyOf(tmp1))  -- lemma key < tmp1.key
        & (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Other)  -- lemma holds(self.head.lock())
        & Reachable(link)  -- lemma reachable(owner(link))
        & !Unpublished(tmp1)  -- lemma !unpublished(tmp1)
      ==>
        var tmp1_2: Ptr;
      begin
        -- 41: let next = link.take();
        Link(link, NULL);
        heap[link].tag := false;
        -- 42: *link = Some(Box::new(Node { key, next }));
        Allocate(tmp1_2, other_key, tmp1);
        assume link != NULL "add, line 42: no null is followed";
        if Shared(link) then
          assume Next(link) = NULL "add, line 42: lemma *link == null";
          assume tmp1_2 != link "add, line 42: lemma new != owner(link)";
          assume Next(link) != link "add, line 42: lemma *link != owner(link)";
          assume link != NULL "add, line 42: lemma owner(link) != null";
          assume Next(link) != tmp1_2 "add, line 42: lemma *link != new";
          assume tmp1_2 != SELF_HEAD "add, line 42: lemma new != self";
          assume tmp1_2 != NULL "add, line 42: lemma new != null";
          assume Next(link) != SELF_HEAD "add, line 42: lemma *link != self";
          assume (KeyOf(link) < KeyOf(tmp1_2)) "add, line 42: lemma owner(link).key < new.key";
          assume (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "add, line 42: lemma owner(link).key < *link.key";
          assume (Next(link) != NOWHERE & KeyOf(tmp1_2) < KeyOf(Next(link))) "add, line 42: lemma new.key < *link.key";
          assume (KeyOf(link) < other_key) "add, line 42: lemma owner(link).key < key";
          assume (HasKey(tmp1_2) & KeyOf(tmp1_2) = other_key) "add, line 42: lemma new.key == key";
          assume (Next(link) != NOWHERE & other_key < KeyOf(Next(link))) "add, line 42: lemma key < *link.key";
          assume (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Other) "add, line 42: lemma holds(self.head.lock())";
          assume Reachable(link) "add, line 42: lemma reachable(owner(link))";
          assume !Reachable(tmp1_2) "add, line 42: lemma !reachable(new)";
          assume !Reachable(Next(link)) "add, line 42: lemma !reachable(*link)";
          assume Unpublished(tmp1_2) "add, line 42: lemma unpublished(new)";
          assume !Unpublished(link) "add, line 42: lemma !unpublished(owner(link))";
          assume !Unpublished(Next(link)) "add, line 42: lemma !unpublished(*link)";
          Fired(Other, 14);
        end;
        Link(link, tmp1_2);
        heap[link].tag := false;
        EndOther();
        Fired(Other, 12);
      end;
    end;
  end;
end;

ruleset link: Node do
  alias node: Next(link) do
    ruleset other_key: Key do
      rule "Other in remove, line 52"
        node != NOWHERE
        & Shared(link)
        & Next(link) = node  -- lemma *link == tmp1
        & node != SELF_HEAD  -- lemma tmp1 != self
        & (KeyOf(link) < KeyOf(node))  -- lemma owner(link).key < tmp1.key
        & (KeyOf(link) < other_key)  -- lemma owner(link).key < key
        & (HasKey(node) & KeyOf(node) = other_key)  -- lemma tmp1.key == key
        & (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Other)  -- lemma holds(self.head.lock())
        & Reachable(link)  -- lemma reachable(owner(link))
        & Reachable(node)  -- lemma reachable(tmp1)
      ==>
        var tmp2: Ptr;
      begin
        -- 52: let node = link.take().unwrap();
        Link(link, NULL);
        heap[link].tag := false;
        -- 53: *link = node.next;
        assume node != NULL "remove, line 53: no null is followed";
        tmp2 := heap[node].next;
        if Shared(node) then
          assume Next(node) = tmp2 "remove, line 53: lemma node.next == tmp2";
          assume node != link "remove, line 53: lemma node != owner(link)";
          assume tmp2 != link "remove, line 53: lemma tmp2 != owner(link)";
          assume Next(node) != link "remove, line 53: lemma node.next != owner(link)";
          assume link != NULL "remove, line 53: lemma owner(link) != null";
          assume tmp2 != node "remove, line 53: lemma tmp2 != node";
          assume Next(node) != node "remove, line 53: lemma node.next != node";
          assume node != SELF_HEAD "remove, line 53: lemma node != self";
          assume node != NULL "remove, line 53: lemma node != null";
          assume tmp2 != SELF_HEAD "remove, line 53: lemma tmp2 != self";
          assume Next(node) != SELF_HEAD "remove, line 53: lemma node.next != self";
          assume Next(link) = NULL "remove, line 53: lemma *link == null";
          assume (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
          assume (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < tmp2.key";
          assume (Next(node) != NOWHERE & KeyOf(link) < KeyOf(Next(node))) "remove, line 53: lemma owner(link).key < node.next.key";
          assume (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < tmp2.key";
          assume (Next(node) != NOWHERE & KeyOf(node) < KeyOf(Next(node))) "remove, line 53: lemma node.key < node.next.key";
          assume (KeyOf(link) < other_key) "remove, line 53: lemma owner(link).key < key";
          assume (HasKey(node) & KeyOf(node) = other_key) "remove, line 53: lemma node.key == key";
          assume (other_key < KeyOf(tmp2)) "remove, line 53: lemma key < tmp2.key";
          assume (Next(node) != NOWHERE & other_key < KeyOf(Next(node))) "remove, line 53: lemma key < node.next.key";
          assume (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Other) "remove, line 53: lemma holds(self.head.lock())";
          assume Reachable(link) "remove, line 53: lemma reachable(owner(link))";
          assume !Reachable(node) "remove, line 53: lemma !reachable(node)";
          assume !Reachable(tmp2) "remove, line 53: lemma !reachable(tmp2)";
          assume !Reachable(Next(node)) "remove, line 53: lemma !reachable(node.next)";
          assume !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
          assume !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
          assume !Unpublished(tmp2) "remove, line 53: lemma !unpublished(tmp2)";
          assume !Unpublished(Next(node)) "remove, line 53: lemma !unpublished(node.next)";
          Fired(Other, 29);
        end;
        Link(node, NULL);
        heap[node].tag := false;
        assume link != NULL "remove, line 53: no null is followed";
        if Shared(link) then
          assume Next(link) = NULL "remove, line 53: lemma *link == null";
          assume node != link "remove, line 53: lemma node != owner(link)";
          assume tmp2 != link "remove, line 53: lemma new != owner(link)";
          assume Next(link) != link "remove, line 53: lemma *link != owner(link)";
          assume link != NULL "remove, line 53: lemma owner(link) != null";
          assume tmp2 != node "remove, line 53: lemma new != node";
          assume Next(link) != node "remove, line 53: lemma *link != node";
          assume node != SELF_HEAD "remove, line 53: lemma node != self";
          assume node != NULL "remove, line 53: lemma node != null";
          assume tmp2 != SELF_HEAD "remove, line 53: lemma new != self";
          assume Next(link) != SELF_HEAD "remove, line 53: lemma *link != self";
          assume (Next(node) != NOWHERE & Next(link) != NOWHERE & Next(node) = Next(link)) "remove, line 53: lemma node.next == *link";
          assume Next(node) = NULL "remove, line 53: lemma node.next == null";
          assume (KeyOf(link) < KeyOf(node)) "remove, line 53: lemma owner(link).key < node.key";
          assume (KeyOf(link) < KeyOf(tmp2)) "remove, line 53: lemma owner(link).key < new.key";
          assume (Next(link) != NOWHERE & KeyOf(link) < KeyOf(Next(link))) "remove, line 53: lemma owner(link).key < *link.key";
          assume (KeyOf(node) < KeyOf(tmp2)) "remove, line 53: lemma node.key < new.key";
          assume (Next(link) != NOWHERE & KeyOf(node) < KeyOf(Next(link))) "remove, line 53: lemma node.key < *link.key";
          assume (KeyOf(link) < other_key) "remove, line 53: lemma owner(link).key < key";
          assume (HasKey(node) & KeyOf(node) = other_key) "remove, line 53: lemma node.key == key";
          assume (other_key < KeyOf(tmp2)) "remove, line 53: lemma key < new.key";
          assume (Next(link) != NOWHERE & other_key < KeyOf(Next(link))) "remove, line 53: lemma key < *link.key";
          assume (IsNode(SELF_HEAD) & heap[SELF_HEAD].head = Other) "remove, line 53: lemma holds(self.head.lock())";
          assume Reachable(link) "remove, line 53: lemma reachable(owner(link))";
          assume !Reachable(node) "remove, line 53: lemma !reachable(node)";
          assume !Reachable(tmp2) "remove, line 53: lemma !reachable(new)";
          assume !Reachable(Next(link)) "remove, line 53: lemma !reachable(*link)";
          assume !Unpublished(link) "remove, line 53: lemma !unpublished(owner(link))";
          assume !Unpublished(node) "remove, line 53: lemma !unpublished(node)";
          assume !Unpublished(tmp2) "remove, line 53: lemma !unpublished(new)";
          assume !Unpublished(Next(link)) "remove, line 53: lemma !unpublished(*link)";
          Fired(Other, 30);
        end;
        Link(link, tmp2);
        heap[link].tag := false;
        EndOther();
        Fired(Other, 27);
      end;
    end;
  end;
end;

ruleset n: Node do
  rule "Other takes head"
    n = SELF_HEAD & heap[n].head = Nobody
  ==> begin
    heap[n].head := Other;
    assume GlobalLemmas();
  end;
end;

ruleset n: Node do
  rule "Other releases head"
    n = SELF_HEAD & heap[n].head = Other
  ==> begin
    heap[n].head := Nobody;
    assume GlobalLemmas();
  end;
end;

-- The list and lock lemmas.

invariant "list: no cycle" Acyclic();
invariant "linearizability: no key is a member twice" NoKeyTwice();
invariant "an idle thread holds no head"
  pc = Idle -> forall n: Node do !Mine(heap[n].head) end;
invariant "lemma always: ascending"
  Sorted(true);
