//! A bare client of the API socket. It shares no code with the server.

use std::{
    collections::BTreeMap,
    io::{self, BufReader, Read, Write},
    os::unix::net::UnixStream,
    path::Path,
};

use crate::server::PATIENCE;

const SOCKCLNT_CREATE: u16 = 15;
const HEADER_BYTES: usize = 16;

/// The `context` of every request.
pub const CONTEXT: i32 = 77;

/// A connection whose handshake is done.
pub struct Connection {
    reader: BufReader<UnixStream>,
    /// By name, without the CRC.
    ids: BTreeMap<String, u16>,
    /// What the server calls this client.
    pub client_index: i32,
}

/// A message with its header.
pub fn frame(id: u16, fields: &[u8]) -> Vec<u8> {
    let len = (2 + fields.len() as u32).to_be_bytes();
    [&[0; 8][..], &len, &[0; 4], &id.to_be_bytes(), fields].concat()
}

/// Fields of 32 bits, as they travel.
pub fn words(fields: &[i32]) -> Vec<u8> {
    fields.iter().flat_map(|field| field.to_be_bytes()).collect()
}

impl Connection {
    /// Connects, and reads the message table.
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut stream = UnixStream::connect(path)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.write_all(&frame(SOCKCLNT_CREATE, &[0; 68]))?;
        let reader = BufReader::with_capacity(64 << 10, stream);
        let (mut this, mut reply) =
            (Self { reader, ids: BTreeMap::new(), client_index: 0 }, vec![]);
        assert_eq!(this.read(&mut reply)?, SOCKCLNT_CREATE + 1);
        this.client_index = i32::from_be_bytes(reply[12..16].try_into().unwrap());
        for entry in reply[18..].chunks(66) {
            let (name, _crc) = str::from_utf8(&entry[2..]).unwrap().rsplit_once('_').unwrap();
            this.ids.insert(name.into(), u16::from_be_bytes([entry[0], entry[1]]));
        }
        Ok(this)
    }

    /// The socket, for writing to.
    pub fn stream(&self) -> &UnixStream {
        self.reader.get_ref()
    }

    /// The id of that message, if the table has it.
    pub fn id(&self, name: &str) -> Option<u16> {
        self.ids.get(name).copied()
    }

    /// A framed request, with these bytes after its `client_index` and `context`.
    pub fn request(&self, name: &str, fields: &[u8]) -> Vec<u8> {
        frame(self.ids[name], &[&words(&[self.client_index, CONTEXT]), fields].concat())
    }

    /// Sends a request whose fields all have 32 bits.
    pub fn send(&self, name: &str, fields: &[i32]) {
        self.stream().write_all(&self.request(name, &words(fields))).unwrap();
    }

    /// Gives the next message's id, and puts the rest of it in `fields`.
    pub fn read(&mut self, fields: &mut Vec<u8>) -> io::Result<u16> {
        let mut start = [0; HEADER_BYTES + 2];
        self.reader.read_exact(&mut start)?;
        fields.resize(u32::from_be_bytes(start[8..12].try_into().unwrap()) as usize - 2, 0);
        self.reader.read_exact(fields)?;
        Ok(u16::from_be_bytes([start[HEADER_BYTES], start[HEADER_BYTES + 1]]))
    }

    /// The fields, of 32 bits each, of the next message, which must be that one.
    #[track_caller]
    pub fn expect(&mut self, name: &str) -> Vec<i32> {
        let mut fields = Vec::new();
        let id = self.read(&mut fields).unwrap();
        assert_eq!(self.ids.iter().find(|(_, it)| **it == id).map(|(it, _)| &**it), Some(name));
        fields.as_chunks().0.iter().copied().map(i32::from_be_bytes).collect()
    }

    /// Makes a request, and gives what follows the `context` of its reply.
    #[track_caller]
    pub fn call(&mut self, name: &str, fields: &[i32]) -> Vec<i32> {
        self.send(name, fields);
        let mut reply = self.expect(&format!("{name}_reply"));
        assert_eq!(reply.remove(0), CONTEXT);
        reply
    }

    /// Reads until the server closes the connection, and gives the number of whole messages.
    #[track_caller]
    pub fn count_until_closed(&mut self) -> usize {
        let (mut fields, mut count) = (Vec::new(), 0);
        loop {
            match self.read(&mut fields) {
                Ok(_) => count += 1,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => panic!("it stays open"),
                Err(_) => return count,
            }
        }
    }
}
