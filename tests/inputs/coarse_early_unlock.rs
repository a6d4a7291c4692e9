use parking_lot::RwLock;

struct Node { id: usize, next: *mut Node }
pub struct Registry { head: RwLock<*mut Node> }
unsafe impl Send for Registry {}
unsafe impl Sync for Registry {}

unsafe fn has(mut p: *const Node, id: usize) -> bool {
    while !p.is_null() && unsafe { (*p).id } != id { p = unsafe { (*p).next }; }
    !p.is_null()
}

impl Registry {
    pub fn new() -> Self { Registry { head: RwLock::new(0 as *mut Node) } }
    pub fn insert(&self, id: usize) -> bool {
        let mut head = self.head.write();
        if unsafe { has(*head, id) } { return false; }
        *head = Box::into_raw(Box::new(Node { id, next: *head }));
        true
    }
    pub fn remove(&self, id: usize) -> bool {
        let mut head = self.head.write();
        let mut pp: *mut *mut Node = &mut *head;
        unsafe {
            while !(*pp).is_null() {
                if (**pp).id == id {
                    let dead = Box::from_raw(*pp);
                    *pp = dead.next;
                    return true;
                }
                pp = &raw mut (**pp).next;
            }
        }
        false
    }
    pub fn contains(&self, id: usize) -> bool { let p = *self.head.read(); unsafe { has(p, id) } }
}
