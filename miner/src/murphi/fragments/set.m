function Contains(k: Key): boolean;
begin return exists n: Node do heap[n].key = k & Member(n) end; end;

procedure Effect(effect: Role; k: Rank);
begin
  assert effect = role & k = key & !done
    "linearizability: a change of the members is the operation's own effect, once";
  done := true;
end;
