//! One connection's records. Those that are not about the current request are answered here.
//!
//! Both directions keep their progress in a buffer, so any of these futures may be dropped.

use std::io::{self, ErrorKind};

use actix_web::web::{Buf, BytesMut};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::Mutex;

use super::record::{self, Record};

/// How much is read, or queued for writing, at a time.
pub(super) const PIECE: usize = 32 * 1024;

/// Why a request ended.
#[derive(Clone, Copy)]
pub(super) enum End {
    Complete = 0,
    CannotMultiplex = 1,
    UnknownRole = 3,
}

pub(super) struct Link {
    input: Mutex<(Box<dyn AsyncRead + Unpin>, BytesMut)>,
    output: Mutex<(Box<dyn AsyncWrite + Unpin>, Vec<u8>)>,
}

pub(super) fn invalid(problem: &'static str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem)
}

impl Link {
    pub(super) fn new(
        input: impl AsyncRead + Unpin + 'static,
        output: impl AsyncWrite + Unpin + 'static,
    ) -> Self {
        Self {
            input: Mutex::new((Box::new(input), BytesMut::new())),
            output: Mutex::new((Box::new(output), Vec::new())),
        }
    }

    /// The next record that begins a request. Leftovers of earlier requests are skipped.
    pub(super) async fn next_request(&self) -> io::Result<Record> {
        loop {
            let record = self.next().await?;
            if record.kind == record::BEGIN_REQUEST {
                return Ok(record);
            }
        }
    }

    /// The next record of this request. Another request that begins meanwhile is refused.
    pub(super) async fn next_of(&self, id: u16) -> io::Result<Record> {
        loop {
            let record = self.next().await?;
            if record.id == id {
                return Ok(record);
            }
            if record.kind == record::BEGIN_REQUEST {
                self.end(record.id, End::CannotMultiplex).await?;
            }
        }
    }

    async fn next(&self) -> io::Result<Record> {
        let (socket, buffer) = &mut *self.input.lock().await;
        loop {
            let Some((record, size)) = record::parse(buffer).map_err(invalid)? else {
                buffer.reserve(PIECE);
                if socket.read_buf(buffer).await? == 0 {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                continue;
            };
            buffer.advance(size);
            if record.id != 0 {
                return Ok(record);
            }
            self.manage(&record).await?;
        }
    }

    async fn manage(&self, question: &Record) -> io::Result<()> {
        if question.kind == record::GET_VALUES {
            // A name that is left out of the answer has no value here.
            let names = record::pairs(&question.content).unwrap_or_default();
            let is_asked = names.iter().any(|(name, _)| *name == b"FCGI_MPXS_CONNS");
            let values: &[u8] = if is_asked { b"\x0f\x01FCGI_MPXS_CONNS0" } else { b"" };
            self.queue(record::GET_VALUES_RESULT, 0, values).await;
        } else {
            self.queue(record::UNKNOWN_TYPE, 0, &[question.kind, 0, 0, 0, 0, 0, 0, 0]).await;
        }
        self.flush().await
    }

    pub(super) async fn end(&self, id: u16, why: End) -> io::Result<()> {
        self.queue(record::END_REQUEST, id, &[0, 0, 0, 0, why as u8, 0, 0, 0]).await;
        self.flush().await
    }

    pub(super) async fn queue(&self, kind: u8, id: u16, content: &[u8]) {
        record::write(&mut self.output.lock().await.1, kind, id, content);
    }

    pub(super) async fn flush(&self) -> io::Result<()> {
        let (socket, buffer) = &mut *self.output.lock().await;
        while !buffer.is_empty() {
            match socket.write(buffer).await? {
                0 => return Err(ErrorKind::WriteZero.into()),
                written => drop(buffer.drain(..written)),
            }
        }
        Ok(())
    }

    /// Tells the web server that nothing more will be sent.
    pub(super) async fn close(&self) -> io::Result<()> {
        self.output.lock().await.0.shutdown().await
    }
}
