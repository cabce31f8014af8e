//! Integers, checksums, records and the preamble.

pub fn checksum(parts: &[&[u8]]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize()
}

/// The bytes that are still to be read.
pub struct Wire<'a>(pub &'a [u8]);

impl<'a> Wire<'a> {
    pub fn after_preamble(file: &'a [u8], magic: &[u8; 8]) -> Self {
        let mut wire = Self(file);
        assert_eq!(wire.take(8), magic, "the magic");
        assert_eq!(wire.u32(), 1, "the version");
        assert_eq!(wire.u32(), checksum(&[&file[..12]]), "the preamble's checksum");
        wire
    }

    /// Reads something that must fill `bytes`.
    pub fn whole<T>(bytes: &'a [u8], read: impl FnOnce(&mut Self) -> T) -> T {
        let mut wire = Self(bytes);
        let value = read(&mut wire);
        assert!(wire.is_empty(), "{} bytes are left over", wire.0.len());
        value
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn take(&mut self, size: usize) -> &'a [u8] {
        self.0.split_off(..size).expect("the bytes end early")
    }

    pub fn byte(&mut self) -> u8 {
        self.take(1)[0]
    }

    pub fn little_endian(&mut self, size: usize) -> u64 {
        self.take(size).iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
    }

    pub fn u32(&mut self) -> u32 {
        self.little_endian(4) as u32
    }

    pub fn u64(&mut self) -> u64 {
        self.little_endian(8)
    }

    pub fn uint(&mut self) -> u64 {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte();
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return value;
            }
        }
        panic!("a uint has more than 64 bits");
    }

    pub fn size(&mut self) -> usize {
        self.uint().try_into().unwrap()
    }

    pub fn time(&mut self) -> i64 {
        let value = self.uint();
        (value >> 1) as i64 ^ -((value & 1) as i64)
    }

    pub fn bool(&mut self) -> bool {
        let byte = self.byte();
        assert!(byte < 2, "{byte} is no bool");
        byte == 1
    }

    pub fn bytes(&mut self) -> Vec<u8> {
        let size = self.size();
        self.take(size).to_vec()
    }

    pub fn string(&mut self) -> String {
        String::from_utf8(self.bytes()).unwrap()
    }

    pub fn option<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.bool().then(|| read(self))
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.uint()).map(|_| read(self)).collect()
    }

    pub fn wrapped<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let (size, expected) = (self.u32(), self.u32());
        let record = self.take(size as usize);
        assert_eq!(checksum(&[record]), expected, "a record's checksum");
        Self::whole(record, read)
    }
}
