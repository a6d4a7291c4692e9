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
