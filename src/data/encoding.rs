//! The numeric types that npy, MAT and HDF5 files store an array in.

/// How a number is written: `size` is 1, 2, 4 or 8 bytes, and at least 2 for a float.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Encoding {
    pub kind: Kind,
    pub size: usize,
    pub big_endian: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Bool,
    Signed,
    Unsigned,
    Float,
}

impl Encoding {
    /// What recordings are stored in.
    pub const F64: Self = Self {
        kind: Kind::Float,
        size: 8,
        big_endian: false,
    };

    /// From a NumPy dtype such as `<f8`.
    pub fn of_dtype(description: &str) -> Option<Self> {
        let (kind, size) = match description.trim_start_matches(['<', '>', '|', '=']) {
            "b1" | "?" => (Kind::Bool, 1),
            code => match code.as_bytes() {
                [b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Signed, size - b'0'),
                [b'u', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Unsigned, size - b'0'),
                [b'f', size @ (b'2' | b'4' | b'8')] => (Kind::Float, size - b'0'),
                _ => return None,
            },
        };
        Some(Self {
            kind,
            size: size.into(),
            big_endian: description.starts_with('>'),
        })
    }

    /// The numbers that lie one after another in `data`.
    pub fn decode_all(self, data: &[u8]) -> Vec<f64> {
        if self == Self::F64 {
            let (words, _) = data.as_chunks();
            return words.iter().copied().map(f64::from_le_bytes).collect();
        }
        let elements = data.chunks_exact(self.size);
        elements.map(|bytes| self.decode(bytes)).collect()
    }

    /// The number that `size` bytes hold.
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let shift_in = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if self.big_endian {
            bytes.iter().fold(0, shift_in)
        } else {
            bytes.iter().rev().fold(0, shift_in)
        };
        let spare = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Bool, _) => f64::from(bits != 0),
            (Kind::Unsigned, _) => bits as f64,
            (Kind::Signed, _) => ((bits << spare) as i64 >> spare) as f64,
            (Kind::Float, 2) => half_precision(bits as u16),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
        }
    }
}

fn half_precision(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let magnitude = match bits >> 10 & 0x1f {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(i32::from(exponent) - 15),
    };
    if bits >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}
