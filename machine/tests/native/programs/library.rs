//! Formatting, collections and the rest of the standard library on one thread.

use std::any::Any;
use std::cell::RefCell;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, VecDeque};
use std::ffi::{CStr, CString};
use std::fmt::Write;
use std::hint::black_box;
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

#[derive(Debug)]
enum Shape {
    Point,
    Circle { radius: f64 },
    Group(Vec<Shape>),
}

impl Shape {
    fn width(&self) -> f64 {
        match self {
            Shape::Point => 0.0,
            Shape::Circle { radius } => 2.0 * radius,
            Shape::Group(shapes) => shapes.iter().map(Shape::width).sum(),
        }
    }
}

pub(crate) fn formatting(out: &mut String) {
    let shape = Shape::Group(vec![
        Shape::Point,
        Shape::Circle {
            radius: black_box(1.25),
        },
    ]);
    writeln!(out, "{shape:?} {shape:#?} {}", shape.width()).unwrap();
    let (number, text) = black_box((-1234567_i64, "tab\there, é and \u{1f980}"));
    writeln!(
        out,
        "{number:+012} {number:#x} {number:#b} {number:e} {:>8.2}",
        number as f64 / 7.0
    )
    .unwrap();
    writeln!(
        out,
        "{text:*^30} {text:?} {:?} {}",
        Duration::from_micros(1500),
        u128::MAX
    )
    .unwrap();
    writeln!(
        out,
        "{:?} {:?}",
        "300".parse::<u8>(),
        std::io::Error::other("no")
    )
    .unwrap();
}

pub(crate) fn collections(out: &mut String) {
    let mut map: HashMap<String, usize> = (0..60).map(|n| (format!("key {n}"), n)).collect();
    map.retain(|_, value| *value % 3 == 0);
    *map.entry("key 3".into()).or_default() += 100;
    map.shrink_to_fit();
    let sorted: BTreeMap<_, _> = map.iter().collect();
    let set: HashSet<u64> = (0..40).map(|n| n * n % 37).collect();
    writeln!(out, "{sorted:?} {} {}", set.len(), set.contains(&2)).unwrap();
    let mut deque: VecDeque<_> = (0..9).collect();
    deque.rotate_right(4);
    deque.push_front(-1);
    let heap: BinaryHeap<_> = deque.iter().copied().collect();
    writeln!(
        out,
        "{deque:?} {:?} {:?}",
        heap.into_sorted_vec(),
        vec![0_u16; black_box(5)]
    )
    .unwrap();
    let shared: Rc<dyn Any> = Rc::new(RefCell::new(5_u8));
    writeln!(
        out,
        "{:?} {}",
        shared.downcast_ref::<RefCell<u8>>(),
        shared.is::<u8>()
    )
    .unwrap();
}

pub(crate) fn process(out: &mut String) {
    let start = Instant::now();
    std::thread::sleep(Duration::from_millis(2));
    let since_1970 = SystemTime::now()
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap();
    writeln!(
        out,
        "{} {}",
        start.elapsed() >= Duration::from_millis(2),
        since_1970.as_secs() > 1 << 30
    )
    .unwrap();
    writeln!(out, "{:?}", std::env::var("A_VARIABLE_THAT_NOBODY_SETS")).unwrap();
    writeln!(
        out,
        "{} {}",
        std::thread::available_parallelism().is_ok(),
        std::process::id() > 0
    )
    .unwrap();
    let text = CString::new(black_box("four")).unwrap();
    // SAFETY: `text` ends in a zero, and outlives the use.
    writeln!(out, "{:?}", unsafe { CStr::from_ptr(text.as_ptr()) }).unwrap();
    println!("discarded {start:?}");
    eprintln!("discarded too");
}
