//! One connection to a mail server, on which every step has a time limit.

use std::io;

use rustls::pki_types::ServerName;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use super::{Failure, Server, tls};
use crate::address::one_line;

const MAX_REPLY: u64 = 64 * 1024;
/// Each has its own time limit, so that a large mail may take longer on a slow line.
const CHUNK: usize = 64 * 1024;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(super) struct Connection<'a> {
    pub(super) server: &'a Server,
    stream: BufReader<Box<dyn Stream>>,
}

#[derive(Debug)]
pub(super) struct Reply {
    pub(super) code: u16,
    pub(super) lines: Vec<String>,
}

impl Reply {
    /// What follows the name of an extension in the answer to `EHLO`, in upper case.
    pub(super) fn extension(&self, name: &str) -> Option<Vec<String>> {
        let mut lines = self.lines.iter().skip(1).map(|line| line.to_ascii_uppercase());
        lines.find_map(|line| {
            let mut words = line.split([' ', '=']);
            (words.next() == Some(name)).then(|| words.map(str::to_owned).collect())
        })
    }
}

impl<'a> Connection<'a> {
    pub(super) async fn open(server: &'a Server) -> Result<Self, Failure> {
        let connect = async {
            let stream = TcpStream::connect((server.host.as_str(), server.port)).await?;
            stream.set_nodelay(true).map(|()| stream)
        };
        let stream = within(server, "the connection", connect).await?;
        Ok(Self { server, stream: BufReader::new(Box::new(stream)) })
    }

    pub(super) async fn encrypt(self) -> Result<Self, Failure> {
        let Self { server, stream } = self;
        let handshake = async {
            // Anyone on the way could have put these bytes behind the answer to STARTTLS.
            if !stream.buffer().is_empty() {
                return Err(io::Error::other("it sent more than its answer to STARTTLS"));
            }
            let name = ServerName::try_from(server.host.clone()).map_err(io::Error::other)?;
            let ca_file = server.ca_file.clone();
            let connector = tokio::task::spawn_blocking(move || tls::connector(ca_file.as_deref()));
            connector.await?.map_err(io::Error::other)?.connect(name, stream.into_inner()).await
        };
        let stream = within(server, "TLS", handshake).await.map_err(|mut failure| {
            if failure.message.contains("UnknownIssuer") {
                failure.message += "; for a private authority, add ca_file=FILE to mail_url";
            }
            failure
        })?;
        Ok(Self { server, stream: BufReader::new(Box::new(stream)) })
    }

    pub(super) async fn write(&mut self, step: &str, bytes: &[u8]) -> Result<(), Failure> {
        for chunk in bytes.chunks(CHUNK) {
            within(self.server, step, self.stream.write_all(chunk)).await?;
        }
        within(self.server, step, self.stream.flush()).await
    }

    pub(super) async fn read(&mut self, step: &str) -> Result<Reply, Failure> {
        within(self.server, step, read_reply(&mut self.stream)).await
    }

    pub(super) async fn ask(&mut self, step: &str, command: &str) -> Result<Reply, Failure> {
        self.write(step, format!("{command}\r\n").as_bytes()).await?;
        self.read(step).await
    }

    /// Like `ask`, but any answer outside the hundred of `code` is a failure.
    pub(super) async fn expect(
        &mut self,
        step: &str,
        command: &str,
        code: u16,
    ) -> Result<Reply, Failure> {
        let reply = self.ask(step, command).await?;
        self.judge(step, reply, code)
    }

    pub(super) fn judge(&self, step: &str, reply: Reply, code: u16) -> Result<Reply, Failure> {
        if reply.code / 100 == code / 100 {
            return Ok(reply);
        }
        let text: String = one_line(&reply.lines.join(" ")).chars().take(500).collect();
        let message =
            format!("the mail server {} refused {step}: {} {text}", self.server, reply.code);
        Err(Failure { message, is_permanent: reply.code / 100 == 5 })
    }
}

async fn within<T>(
    server: &Server,
    step: &str,
    work: impl Future<Output = io::Result<T>>,
) -> Result<T, Failure> {
    let cause = match tokio::time::timeout(server.timeout, work).await {
        Ok(Ok(done)) => return Ok(done),
        Ok(Err(error)) => error.to_string(),
        Err(_) => format!("no answer within {:?}", server.timeout),
    };
    Err(Failure::temporary(format!("the mail server {server} failed at {step}: {cause}")))
}

async fn read_reply(stream: &mut BufReader<impl AsyncRead + Unpin>) -> io::Result<Reply> {
    let (mut stream, mut lines) = (stream.take(MAX_REPLY), Vec::new());
    loop {
        let mut line = Vec::new();
        stream.read_until(b'\n', &mut line).await?;
        if !line.ends_with(b"\n") && stream.limit() > 0 {
            return Err(io::Error::other("it closed the connection"));
        }
        let line = String::from_utf8_lossy(&line);
        let code =
            line.get(..3).and_then(|code| code.parse().ok()).filter(|_| line.ends_with('\n'));
        let (Some(code @ 200..600), Some(mark @ (" " | "-" | "\r" | "\n"))) =
            (code, line.get(3..4))
        else {
            return Err(io::Error::other("its answer is not SMTP; check the port in mail_url"));
        };
        lines.push(line[4..].trim_end().to_owned());
        if mark != "-" {
            return Ok(Reply { code, lines });
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(text: &str) -> io::Result<Reply> {
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        runtime.block_on(read_reply(&mut BufReader::new(text.as_bytes())))
    }

    #[test]
    fn an_endless_answer_is_refused() {
        assert!(read(&("250-more\r\n".repeat(10_000) + "250 done\r\n")).is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn an_answer_counts_only_when_it_is_whole(
            code in 200..600u16,
            lines in prop::collection::vec("[!-~é]{0,9}", 1..4),
            cut: prop::sample::Index,
        ) {
            let mark = |at: usize| if at + 1 == lines.len() { ' ' } else { '-' };
            let text: String =
                lines.iter().enumerate().map(|(at, line)| format!("{code}{}{line}\r\n", mark(at))).collect();
            let reply = read(&text).unwrap();
            prop_assert_eq!((reply.code, &reply.lines), (code, &lines));
            prop_assert!(read(&text[..text.floor_char_boundary(cut.index(text.len()))]).is_err());
        }

        #[test]
        fn other_text_is_no_answer(text in "[0-9]{0,2}[a-zé -][ -~é\r\n]{0,20}") {
            prop_assert!(read(&text).is_err());
        }
    }
}
