//! The cycles of a directed graph.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// For each of `nodes` nodes, a number that exactly the nodes of its strongly connected component
/// share.
pub(crate) fn components(nodes: usize, edges: impl Iterator<Item = [u32; 2]>) -> Vec<u32> {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, 0);
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.map(|[from, to]| (from, to)));
    let mut component = vec![0; nodes];
    // Unlike petgraph's Tarjan, this does not recurse, and a path may have 300,000 states.
    for members in kosaraju_scc(&graph) {
        for node in &members {
            component[node.index()] = members[0].index() as u32;
        }
    }
    component
}
