//! The grades of a lane's stretches, and the places that they give them.

use crate::bytes::{Cursor, Scratch};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, STRETCH};
use crate::part::{PartCoder, run};

pub const MAX_GRADES: usize = 32;

/// The grade of each stretch of a lane.
pub struct Grades {
    pub count: usize,
    pub of_stretch: Vec<u8>,
}

impl Grades {
    /// Gives each stretch the grade of its size, if that makes several grades and not too many.
    pub fn by_size(
        lane: &[u8],
        grade_of: [u8; MAX_GRADES],
        kernel: Kernel,
        scratch: &mut Scratch,
    ) -> Option<Self> {
        let (stretches, count) = (
            lane.as_chunks::<STRETCH>().0,
            usize::from(grade_of.into_iter().max()?) + 1,
        );
        ((2..=MAX_GRADES).contains(&count) && !stretches.is_empty()).then_some(())?;
        let (sizes, mut of_stretch, mut table) = (
            scratch.get(stretches.len()),
            vec![0; stretches.len()],
            [0; 256],
        );
        table[..MAX_GRADES].copy_from_slice(&grade_of);
        kernel.stretch_sizes(stretches, sizes);
        kernel.translate(sizes, &table, &mut of_stretch);
        Some(Self { count, of_stretch })
    }

    /// Where each grade's stretches start among the sorted ones.
    pub fn starts(&self, kernel: Kernel) -> [u32; MAX_GRADES] {
        let (counts, mut sum) = (kernel.count(&self.of_stretch), 0);
        std::array::from_fn(|grade| {
            sum += counts[grade];
            sum - counts[grade]
        })
    }

    /// Reads the number of grades and, if there are several, the grade of each stretch.
    pub fn read(
        body: &mut Cursor<'_>,
        parts: &mut PartCoder,
        len: usize,
    ) -> Result<Option<Self>, Fault> {
        let count = body.number(1)?;
        require((1..=MAX_GRADES).contains(&count), Damage::Grades)?;
        if count == 1 {
            return Ok(None);
        }
        let mut of_stretch = vec![0; len / STRETCH];
        run::read(body, parts, &mut of_stretch, &mut |_| ())?;
        require(
            usize::from(of_stretch.iter().copied().fold(0, u8::max)) < count,
            Damage::Grades,
        )?;
        Ok(Some(Self { count, of_stretch }))
    }
}

/// Calls `visit` with the index of each stretch and the `next` place of its grade, which it takes.
#[inline(always)]
pub fn for_each_place(
    kernel: Kernel,
    grades: &[u8],
    next: &mut [u32; MAX_GRADES],
    mut visit: impl FnMut(usize, usize),
) {
    kernel.run(
        #[inline(always)]
        || {
            // Neighbours mostly have one grade, and each would wait for the last to move it on.
            let (pairs, last) = grades.as_chunks::<2>();
            for (index, pair) in pairs.iter().enumerate() {
                let [first, second] = pair.map(|grade| usize::from(grade) % MAX_GRADES);
                let places = [next[first], next[second] + u32::from(first == second)];
                (next[first], next[second]) = (places[0] + 1, places[1] + 1);
                visit(2 * index, places[0] as usize);
                visit(2 * index + 1, places[1] as usize);
            }
            for &grade in last {
                visit(grades.len() - 1, next[usize::from(grade)] as usize);
                next[usize::from(grade)] += 1;
            }
        },
    );
}
