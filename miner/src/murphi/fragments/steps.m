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
