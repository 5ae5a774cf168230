//! AVX2: byte shuffles, 32 bytes a step. Each loop has a file of its own.

use super::{
    avx2_count, avx2_fields, avx2_lookup, avx2_measures, avx2_merge, avx2_partition, avx2_sums,
    vectors,
};
use crate::kernel::Loops;
use crate::kernel::shared::SharedLoops;

pub static LOOPS: Loops = Loops {
    name: "avx2",
    is_supported: || {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
    },
    count: avx2_count::count,
    translate: avx2_lookup::translate,
    partition: [
        avx2_partition::partition::<false>,
        avx2_partition::partition::<true>,
    ],
    merge: avx2_merge::merge,
    pack: avx2_fields::pack,
    unpack: avx2_fields::unpack,
    shared: SharedLoops {
        compute: avx2_sums::compute,
        distances: avx2_measures::distances,
        products: avx2_measures::products,
        stretch_sizes: avx2_measures::stretch_sizes,
        ..vectors::AVX2_LOOPS
    },
};

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
pub fn run<R>(work: impl FnOnce() -> R) -> R {
    work()
}
