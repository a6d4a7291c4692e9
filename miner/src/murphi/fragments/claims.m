-- The thread that sets a member's `{mark}` claims its removal, which takes effect when any thread
-- unlinks the node.
procedure Linearize();
begin
  for n: Node do
    if heap[n].listed & !Reachable(n) then
      assert heap[n].{mark} "linearizability: only a claimed node is unlinked";
    elsif !heap[n].listed & Reachable(n) then
      assert !heap[n].{mark} "linearizability: a new member is not claimed";
      Effect(Inserts, heap[n].key);
    end;
    if (heap[n].listed | heap[n].unlinked) & heap[n].{mark} != heap[n].claimed then
      assert heap[n].{mark} & heap[n].listed "linearizability: only a member is claimed, for good";
      Effect(Removes, heap[n].key);
      heap[n].taken := true;
    end;
  end;
end;

procedure Remember();
begin
  for n: Node do
    heap[n].listed := Reachable(n);
    heap[n].claimed := heap[n].{mark};
    heap[n].taken := heap[n].taken & Reachable(n);
  end;
end;

procedure Returning();
begin
  assert forall n: Node do heap[n].taken -> !Reachable(n) end
    "linearizability: a removal returns only once its node is unlinked";
end;
