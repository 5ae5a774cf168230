//! The coders that are compared. Each reuses its output buffer, so none is timed allocating it.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_uint, c_ulong};

use huff::{Kernel, Layout, Level, Options};

pub trait Coder {
    /// Offers the layout of the next input.
    fn tell(&mut self, _layout: Option<&Layout>) {}
    fn compress(&mut self, input: &[u8]);
    /// Decompresses the last result into `out`, which has the original's length.
    fn decompress(&mut self, out: &mut Vec<u8>);
    fn compressed_len(&self) -> usize;
}

pub type Named = (String, Box<dyn Coder>);

/// The coders against which ratios are taken.
pub const PEERS: [&str; 2] = ["huff0", "zstd -1"];

/// The [`PEERS`], and zstd's default level.
pub fn peers() -> Vec<Named> {
    vec![
        (PEERS[0].into(), Box::<Huff0>::default()),
        (PEERS[1].into(), Box::new(Zstd::new(1))),
        ("zstd -3".into(), Box::new(Zstd::new(3))),
    ]
}

pub fn huff(name: &str, options: &Options, is_told: bool) -> Named {
    let coder = Huff {
        coder: huff::Coder::new(options),
        compressed: Vec::new(),
        is_told,
    };
    (format!("huff {name}"), Box::new(coder))
}

/// Every coder of whole inputs by name, the [`PEERS`] first.
pub fn all(options: &Options) -> Vec<Named> {
    let mut coders = peers();
    coders.push(("gzip -6".into(), Box::<Deflate>::default()));
    for kernel in Kernel::available() {
        coders.push(huff(
            &kernel.to_string(),
            &Options::new().kernel(kernel),
            false,
        ));
    }
    coders.push(huff("--fast", &options.clone().level(Level::Fast), false));
    coders.push(huff("--best", &options.clone().level(Level::Best), false));
    coders.push(("memory copy".into(), Box::new(Copy(Vec::new()))));
    coders
}

struct Huff {
    coder: huff::Coder,
    compressed: Vec<u8>,
    is_told: bool,
}

impl Coder for Huff {
    fn tell(&mut self, layout: Option<&Layout>) {
        self.coder
            .set_layout(layout.filter(|_| self.is_told).cloned());
    }
    fn compress(&mut self, input: &[u8]) {
        self.coder.compress(input, &mut self.compressed);
    }
    fn decompress(&mut self, out: &mut Vec<u8>) {
        (self.coder.decompress(&self.compressed, out.len(), out))
            .expect("huff reads its own output");
    }
    fn compressed_len(&self) -> usize {
        self.compressed.len()
    }
}

/// gzip's method at its default level, as zlib has it.
#[derive(Default)]
struct Deflate {
    buffer: Vec<u8>,
    len: c_ulong,
}

impl Coder for Deflate {
    fn compress(&mut self, input: &[u8]) {
        // SAFETY: each pointer comes with its slice's length.
        let status = unsafe {
            self.len = libz_sys::compressBound(input.len() as c_ulong);
            self.buffer.resize(self.len as usize, 0);
            libz_sys::compress2(
                self.buffer.as_mut_ptr(),
                &mut self.len,
                input.as_ptr(),
                input.len() as c_ulong,
                6,
            )
        };
        assert_eq!(status, libz_sys::Z_OK);
    }
    fn decompress(&mut self, out: &mut Vec<u8>) {
        // SAFETY: each pointer comes with the length behind it.
        let status = unsafe {
            libz_sys::uncompress(
                out.as_mut_ptr(),
                &mut (out.len() as c_ulong),
                self.buffer.as_ptr(),
                self.len,
            )
        };
        assert_eq!(status, libz_sys::Z_OK);
    }
    fn compressed_len(&self) -> usize {
        self.len as usize
    }
}

struct Copy(Vec<u8>);

impl Coder for Copy {
    fn compress(&mut self, input: &[u8]) {
        input.clone_into(&mut self.0);
    }
    fn decompress(&mut self, out: &mut Vec<u8>) {
        out.copy_from_slice(&self.0);
    }
    fn compressed_len(&self) -> usize {
        self.0.len()
    }
}

fn checked(result: usize) -> usize {
    // SAFETY: the function takes any number.
    assert_eq!(unsafe { zstd_sys::ZSTD_isError(result) }, 0, "zstd failed");
    result
}

/// zstd without a checksum. Its contexts live until the benchmark ends.
struct Zstd {
    level: c_int,
    compressor: *mut zstd_sys::ZSTD_CCtx,
    decompressor: *mut zstd_sys::ZSTD_DCtx,
    buffer: Vec<u8>,
    len: usize,
}

impl Zstd {
    fn new(level: c_int) -> Self {
        // SAFETY: neither function takes an argument.
        let (compressor, decompressor) =
            unsafe { (zstd_sys::ZSTD_createCCtx(), zstd_sys::ZSTD_createDCtx()) };
        assert!(!compressor.is_null() && !decompressor.is_null());
        Self {
            level,
            compressor,
            decompressor,
            buffer: Vec::new(),
            len: 0,
        }
    }
}

impl Coder for Zstd {
    fn compress(&mut self, input: &[u8]) {
        // SAFETY: the context is valid, and each pointer comes with its slice's length.
        self.len = checked(unsafe {
            self.buffer
                .resize(zstd_sys::ZSTD_compressBound(input.len()), 0);
            let (to, room) = (self.buffer.as_mut_ptr(), self.buffer.len());
            zstd_sys::ZSTD_compressCCtx(
                self.compressor,
                to.cast(),
                room,
                input.as_ptr().cast(),
                input.len(),
                self.level,
            )
        });
    }
    fn decompress(&mut self, out: &mut Vec<u8>) {
        let from = self.buffer.as_ptr();
        // SAFETY: the context is valid, and each pointer comes with the length behind it.
        checked(unsafe {
            zstd_sys::ZSTD_decompressDCtx(
                self.decompressor,
                out.as_mut_ptr().cast(),
                out.len(),
                from.cast(),
                self.len,
            )
        });
    }
    fn compressed_len(&self) -> usize {
        self.len
    }
}

// From zstd's lib/common/huf.h, which the bindings leave out.
unsafe extern "C" {
    fn HUF_compress4X_repeat(
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        max_symbol: c_uint,
        table_log: c_uint,
        workspace: *mut u64,
        workspace_size: usize,
        table: *mut usize,
        repeat: *mut c_int,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_hufOnly_wksp(
        table: *mut u32,
        dst: *mut u8,
        dst_size: usize,
        src: *const u8,
        src_size: usize,
        workspace: *mut u64,
        workspace_size: usize,
        flags: c_int,
    ) -> usize;
}

/// zstd's Huffman coder as zstd itself runs it: largest blocks, four streams, assembly on. It has
/// no checksum, and the blocks' lengths are not counted in its size.
#[derive(Default)]
struct Huff0 {
    buffer: Vec<u8>,
    /// Each block's size: its own length if it is stored, and 1 if it is constant.
    sizes: Vec<usize>,
}

impl Huff0 {
    const BLOCK: usize = 128 << 10;
    const TABLE_LOG: c_uint = 11;
    const MAX_TABLE_LOG: u32 = 12;
    const WORKSPACE_WORDS: usize = 2048;

    /// Without this flag huff0 does not use its assembly loops.
    fn flags() -> c_int {
        #[cfg(target_arch = "x86_64")]
        return c_int::from(is_x86_feature_detected!("bmi2"));
        #[cfg(not(target_arch = "x86_64"))]
        0
    }
}

impl Coder for Huff0 {
    fn compress(&mut self, input: &[u8]) {
        self.buffer.resize(input.len() + Self::BLOCK, 0);
        self.sizes.clear();
        let mut workspace = [0; Self::WORKSPACE_WORDS];
        let mut table = [0; 257];
        let mut at = 0;
        for block in input.chunks(Self::BLOCK) {
            let room = &mut self.buffer[at..];
            // SAFETY: each pointer comes with its length, and the table has the size that huf.h
            // asks for.
            let mut size = checked(unsafe {
                HUF_compress4X_repeat(
                    room.as_mut_ptr(),
                    room.len(),
                    block.as_ptr(),
                    block.len(),
                    255,
                    Self::TABLE_LOG,
                    workspace.as_mut_ptr(),
                    size_of_val(&workspace),
                    table.as_mut_ptr(),
                    &mut 0,
                    Self::flags(),
                )
            });
            if size == 0 {
                size = block.len();
                room[..size].copy_from_slice(block);
            }
            self.sizes.push(size);
            at += size;
        }
    }

    fn decompress(&mut self, out: &mut Vec<u8>) {
        let mut workspace = [0; Self::WORKSPACE_WORDS];
        let mut table = [0; 1 + (1 << Self::MAX_TABLE_LOG)];
        table[0] = Self::MAX_TABLE_LOG * 0x0100_0001;
        let mut at = 0;
        for (block, &size) in out.chunks_mut(Self::BLOCK).zip(&self.sizes) {
            let source = &self.buffer[at..][..size];
            at += size;
            if size == block.len() {
                block.copy_from_slice(source);
            } else if size == 1 {
                block.fill(source[0]);
            } else {
                // SAFETY: each pointer comes with its length, and the table's first word gives its
                // size.
                checked(unsafe {
                    HUF_decompress4X_hufOnly_wksp(
                        table.as_mut_ptr(),
                        block.as_mut_ptr(),
                        block.len(),
                        source.as_ptr(),
                        size,
                        workspace.as_mut_ptr(),
                        size_of_val(&workspace),
                        Self::flags(),
                    )
                });
            }
        }
    }

    fn compressed_len(&self) -> usize {
        self.sizes.iter().sum()
    }
}
