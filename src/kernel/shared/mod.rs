//! What the vector kernels have in common. All of it is safe code.

pub(super) mod lanes;
pub(super) mod shuffles;

/// Builds a byte array at compile time from an expression of the index.
macro_rules! byte_table {
    ($len:expr, |$index:ident| $byte:expr) => {{
        let mut table = [0; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $byte as u8;
            $index += 1;
        }
        table
    }};
}
pub(super) use byte_table;
