//! The cycles of a directed graph.

/// For each of `nodes` nodes, a number that exactly the nodes of its strongly connected component
/// share. This is Kosaraju's algorithm, without recursion.
pub(crate) fn components(nodes: usize, edges: impl Iterator<Item = [u32; 2]>) -> Vec<u32> {
    let edges: Vec<[u32; 2]> = edges.collect();
    let forward = Adjacency::new(nodes, edges.iter().copied());
    let (mut seen, mut finished) = (vec![false; nodes], Vec::with_capacity(nodes));
    let mut path = Vec::new();
    for start in 0..nodes as u32 {
        if !std::mem::replace(&mut seen[start as usize], true) {
            path.push((start, forward.of(start).iter()));
        }
        while let Some((node, rest)) = path.last_mut() {
            match rest.find(|&&next| !std::mem::replace(&mut seen[next as usize], true)) {
                Some(&next) => path.push((next, forward.of(next).iter())),
                None => {
                    finished.push(*node);
                    path.pop();
                }
            }
        }
    }

    let backward = Adjacency::new(nodes, edges.iter().map(|&[from, to]| [to, from]));
    let mut component = vec![u32::MAX; nodes];
    let mut open = Vec::new();
    for root in finished.into_iter().rev() {
        open.push(root);
        while let Some(node) = open.pop() {
            if component[node as usize] == u32::MAX {
                component[node as usize] = root;
                open.extend(backward.of(node));
            }
        }
    }
    component
}

/// The successors of all nodes, in one vector.
struct Adjacency {
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl Adjacency {
    fn new(nodes: usize, edges: impl Iterator<Item = [u32; 2]> + Clone) -> Adjacency {
        let mut starts = vec![0; nodes + 1];
        edges
            .clone()
            .for_each(|[from, _]| starts[from as usize] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let mut targets = vec![0; starts[nodes]];
        for [from, to] in edges {
            starts[from as usize] -= 1;
            targets[starts[from as usize]] = to;
        }
        Adjacency { starts, targets }
    }

    fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize]..self.starts[node as usize + 1]]
    }
}

#[cfg(test)]
mod tests {
    use super::components;

    #[test]
    fn nodes_share_a_component_if_each_reaches_the_other() {
        const NODES: usize = 9;
        let mut random = fastrand::Rng::with_seed(7);
        for count in (0..300).map(|round| round % 20) {
            let edge = |_| [(); 2].map(|()| random.u32(..NODES as u32));
            let edges: Vec<[u32; 2]> = (0..count).map(edge).collect();
            let mut reach: [u32; NODES] = std::array::from_fn(|node| 1 << node);
            for &[from, to] in edges.iter().cycle().take(count * NODES) {
                reach[from as usize] |= reach[to as usize];
            }
            let found = components(NODES, edges.iter().copied());
            for (a, b) in (0..NODES * NODES).map(|pair| (pair / NODES, pair % NODES)) {
                assert_eq!(found[a] == found[b], reach[a] == reach[b], "{edges:?}");
            }
        }
    }
}
