//! A server that answers with the bytes that a test gives it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

pub const OK: &str = "200 OK\r\nContent-Length: 2\r\n\r\nok";

/// Answers one connection for each reply. A reply that ends in `…` stalls there.
pub fn serve(replies: &[&str]) -> (String, Receiver<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let replies: Vec<_> = replies.iter().map(ToString::to_string).collect();
    let (seen, requests) = channel();
    std::thread::spawn(move || {
        for reply in replies {
            let mut stream = listener.accept().unwrap().0;
            _ = seen.send(read_request(&mut stream));
            let text = reply.trim_end_matches('…').replacen("\r\n", "\r\nConnection: close\r\n", 1);
            _ = stream.write_all(format!("HTTP/1.1 {text}").as_bytes());
            if reply.ends_with('…') {
                _ = stream.read(&mut [0]);
            }
        }
    });
    (url, requests)
}

pub fn read_request(stream: &mut impl Read) -> String {
    let (mut reader, mut text) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut text).unwrap_or(0) > 2 {}
    let length = text.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    _ = reader.take(length.unwrap_or(0)).read_to_string(&mut text);
    text
}
