//! A real memcached on loopback, which ends with the test that started it.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::time::Duration;

pub struct TestServer {
    pub address: String,
    pub process: Child,
}

impl TestServer {
    pub fn start() -> Self {
        // Something else may take the port before memcached does.
        let on_a_free_port = |_| {
            let free = TcpListener::bind("127.0.0.1:0").ok()?.local_addr().ok()?;
            Self::start_at(&free.to_string())
        };
        (0..5).find_map(on_a_free_port).expect("memcached starts")
    }

    pub fn start_at(address: &str) -> Option<Self> {
        let (host, port) = address.split_once(':')?;
        let arguments = ["-l", host, "-p", port, "-U", "0", "-t", "1", "-u", "nobody"];
        let process = Command::new("memcached").args(arguments).spawn();
        let process = process.expect("memcached is installed");
        let mut server = Self { address: address.to_owned(), process };
        for _ in 0..1000 {
            if server.process.try_wait().ok()?.is_some() {
                break;
            }
            if server.stat("pid") == Some(server.process.id().into()) {
                return Some(server);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        None
    }

    /// One of the figures that memcached keeps about itself.
    pub fn stat(&self, name: &str) -> Option<u64> {
        let mut stream = TcpStream::connect(&self.address).ok()?;
        stream.set_read_timeout(Some(Duration::from_secs(5))).ok()?;
        stream.write_all(b"stats\r\n").ok()?;
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        lines.find_map(|line| line.strip_prefix(&format!("STAT {name} "))?.parse().ok())
    }
}

impl Drop for TestServer {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
