-- Whether links lead from p to q, and each node before q has `{mark}` set.
function All_{mark}(p: Term; q: Term): boolean;
var n: Term;
begin
  n := p;
  for hop: Node do
    if n != q & IsNode(n) & heap[n].{mark} then n := heap[n].next; end;
  end;
  return n = q & q != NOWHERE;
end;
