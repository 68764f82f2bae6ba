//! Where simulated orders are written.

use super::candidates::MOST_PER_BLOCK;

/// Borrowed room for arrivals. `stream` is left alone, and may be empty, if there is one stream.
pub struct Room<'a> {
    /// Seconds.
    pub time: &'a mut [f64],
    /// The efficient price `P`, in ticks.
    pub price: &'a mut [f64],
    /// The index of the arrival's stream.
    pub stream: &'a mut [u8],
}

impl<'a> Room<'a> {
    /// Cuts off the first `length` places.
    pub(super) fn split_off(&mut self, length: usize) -> Room<'a> {
        fn front<'a, T>(slice: &mut &'a mut [T], length: usize) -> &'a mut [T] {
            slice.split_off_mut(..length).unwrap_or_default()
        }
        Room {
            time: front(&mut self.time, length),
            price: front(&mut self.price, length),
            stream: front(&mut self.stream, length),
        }
    }

    pub(super) fn fill_from(&mut self, buffer: &Buffer) {
        self.time.copy_from_slice(&buffer.time[..self.time.len()]);
        self.price.copy_from_slice(&buffer.price[..self.price.len()]);
        self.stream.copy_from_slice(&buffer.stream[..self.stream.len()]);
    }
}

/// Owned room for the arrivals of some blocks.
pub(super) struct Buffer {
    time: Vec<f64>,
    price: Vec<f64>,
    stream: Vec<u8>,
    pub length: usize,
}

impl Buffer {
    pub fn for_blocks(blocks: usize) -> Self {
        let room = blocks * MOST_PER_BLOCK;
        Self { time: vec![0.0; room], price: vec![0.0; room], stream: vec![0; room], length: 0 }
    }

    pub fn room(&mut self) -> Room<'_> {
        Room { time: &mut self.time, price: &mut self.price, stream: &mut self.stream }
    }

    pub fn times(&self) -> &[f64] {
        &self.time[..self.length]
    }
}
