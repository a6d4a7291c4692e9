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
