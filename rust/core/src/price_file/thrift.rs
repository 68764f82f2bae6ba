//! The part of Thrift's compact protocol that Parquet's headers and footer need.

/// A value to encode.
pub enum Value {
    I32(i32),
    I64(usize),
    Bytes(Vec<u8>),
    /// Values of one kind; an empty list counts as one of structs.
    List(Vec<Value>),
    /// Fields by their numbers, which rise by at most 15 at a time.
    Struct(Vec<(u8, Value)>),
}

impl Value {
    pub fn text(text: &str) -> Self {
        Self::Bytes(text.into())
    }

    fn kind(&self) -> u8 {
        match self {
            Self::I32(_) => 5,
            Self::I64(_) => 6,
            Self::Bytes(_) => 8,
            Self::List(_) => 9,
            Self::Struct(_) => 12,
        }
    }

    /// Appends the value, and says how many bytes it took.
    pub fn write(&self, out: &mut Vec<u8>) -> usize {
        let start = out.len();
        match self {
            Self::I32(number) => {
                write_varint(((number << 1) ^ (number >> 31)) as u32 as usize, out)
            }
            Self::I64(number) => write_varint(number << 1, out),
            Self::Bytes(bytes) => {
                write_varint(bytes.len(), out);
                out.extend(bytes);
            }
            Self::List(values) => {
                let kind = values.first().unwrap_or(&Self::Struct(Vec::new())).kind();
                out.push((values.len().min(15) as u8) << 4 | kind);
                if values.len() >= 15 {
                    write_varint(values.len(), out);
                }
                for value in values {
                    value.write(out);
                }
            }
            Self::Struct(fields) => {
                let mut previous = 0;
                for (number, value) in fields {
                    out.push((number - previous) << 4 | value.kind());
                    value.write(out);
                    previous = *number;
                }
                out.push(0);
            }
        }
        out.len() - start
    }
}

pub fn write_varint(mut number: usize, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
