//! The loops for cells of text, on arguments that no file leads to.

use crate::error::Damage;
use crate::kernel::Kernel;
use crate::kernel::cells::{ColumnReader, Filling, Joiner, Shape, Stream, Style};

#[test]
fn too_many_shapes_are_refused() {
    let shapes = vec![Shape::new(&[b","], Filling::Nothing); (1 << 19) - 1];
    let stream = |count| Stream {
        bytes: &[0; 8],
        width: 0,
        count,
    };
    for kernel in Kernel::available() {
        let mut columns = [&shapes[..], &shapes[..1]].map(|shapes| {
            ColumnReader::new(Style::default(), shapes, [stream(1), stream(0)], 0, &[])
        });
        let joined =
            kernel.join_cells(&mut columns, &mut Joiner::new(), &mut [0; 999], &mut |_| ());
        assert_eq!(joined, Err(Damage::Table));
    }
}
