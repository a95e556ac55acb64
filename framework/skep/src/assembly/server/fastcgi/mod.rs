//! Serves the site over FastCGI. Requests go to the same app as those that come over HTTP.

mod connection;
mod link;
mod record;
mod request;
mod response;

use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::{Arc, Once, Weak};
use std::time::Duration;

use actix_http::Request;
use actix_server::{GracefulShutdownSignal, Server};
use actix_service::{IntoServiceFactory, Service, ServiceFactory, fn_factory, fn_service};
use actix_web::body::MessageBody;
use actix_web::dev::{AppConfig, ServiceRequest, ServiceResponse};
use actix_web::{App, HttpResponse};
use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use ipnet::IpNet;
use tokio::net::TcpStream;

use self::link::Link;
use self::request::Gateway;
use super::sockets::SiteSocket;
use crate::base::config::Config;

type Handler = Box<dyn Fn(Request) -> LocalBoxFuture<'static, HttpResponse>>;

struct Settings {
    client_timeout: Duration,
    keep_alive: Duration,
    trusted_proxies: Vec<IpNet>,
    untrusted_warning: Once,
    stopping: GracefulShutdownSignal,
    /// Each open connection holds a strong clone.
    connections: Weak<()>,
}

/// What the connections of one thread share.
struct Worker {
    app: Handler,
    settings: Arc<Settings>,
}

pub(super) fn server<F, T, B>(
    config: &Config,
    socket: &SiteSocket,
    connections: Weak<()>,
    app: F,
) -> io::Result<Server>
where
    F: Fn() -> App<T> + Send + Clone + 'static,
    T: ServiceFactory<
            ServiceRequest,
            Config = (),
            Response = ServiceResponse<B>,
            Error = actix_web::Error,
            InitError = (),
        > + 'static,
    B: MessageBody + 'static,
{
    let builder = Server::build()
        .workers(config.workers)
        .disable_signals()
        .shutdown_timeout(config.shutdown_timeout.as_secs_f64().ceil() as u64);
    let settings = Arc::new(Settings {
        client_timeout: config.client_timeout,
        keep_alive: config.keep_alive,
        trusted_proxies: config.trusted_proxies.clone(),
        untrusted_warning: Once::new(),
        stopping: builder.graceful_shutdown_signal(),
        connections,
    });
    let worker = move || Worker::start(app(), Arc::clone(&settings)).boxed_local();
    let builder = match socket {
        SiteSocket::Tcp(socket) => builder.listen("fastcgi", socket.try_clone()?, move || {
            acceptor(worker.clone(), |stream: TcpStream| {
                stream.set_nodelay(true)?;
                let (address, (input, output)) = (stream.peer_addr()?, stream.into_split());
                Ok((Link::new(input, output), Some(address)))
            })
        }),
        #[cfg(unix)]
        SiteSocket::Unix(socket) => builder.listen_uds("fastcgi", socket.try_clone()?, move || {
            acceptor(worker.clone(), |stream: tokio::net::UnixStream| {
                let (input, output) = stream.into_split();
                Ok((Link::new(input, output), None))
            })
        }),
    };
    Ok(builder?.run())
}

type Opened = io::Result<(Link, Option<SocketAddr>)>;

/// Starts a thread's worker, and gives it each connection.
fn acceptor<S: 'static>(
    worker: impl Fn() -> LocalBoxFuture<'static, Result<Worker, ()>> + 'static,
    open: fn(S) -> Opened,
) -> impl ServiceFactory<S, Config = (), Response = (), Error = (), InitError = ()> {
    fn_factory(move || {
        let starting = worker();
        async move {
            let worker = Rc::new(starting.await?);
            Ok::<_, ()>(fn_service(move |stream: S| {
                let (worker, counted) = (Rc::clone(&worker), worker.settings.connections.upgrade());
                async move {
                    let _counted = counted;
                    let (link, address) = open(stream).map_err(drop)?;
                    let gateway = Gateway { address, is_trusted: worker.settings.trusts(address) };
                    let outcome = connection::serve(&worker, link, gateway).await;
                    outcome.map_err(|error| connection::report(&error))
                }
            }))
        }
    })
}

impl Worker {
    async fn start<S, B>(
        app: impl IntoServiceFactory<S, Request>,
        settings: Arc<Settings>,
    ) -> Result<Self, ()>
    where
        S: ServiceFactory<
                Request,
                Config = AppConfig,
                Response = ServiceResponse<B>,
                Error = actix_web::Error,
                InitError = (),
            > + 'static,
        B: MessageBody + 'static,
    {
        let service = app.into_factory().new_service(AppConfig::default()).await?;
        let app: Handler = Box::new(move |request: Request| {
            let answer = service.call(request).map(|outcome| match outcome {
                Ok(response) => response.into_parts().1.map_into_boxed_body(),
                Err(error) => error.error_response(),
            });
            answer.boxed_local()
        });
        Ok(Self { app, settings })
    }
}

impl Settings {
    /// A Unix socket has no address; its file permissions decide who the web server is.
    fn trusts(&self, address: Option<SocketAddr>) -> bool {
        let Some(ip) = address.map(|address| address.ip().to_canonical()) else { return true };
        let is_trusted =
            ip.is_loopback() || self.trusted_proxies.iter().any(|net| net.contains(&ip));
        if !is_trusted {
            self.untrusted_warning.call_once(|| {
                tracing::warn!(
                    "REMOTE_ADDR and HTTPS from {ip} are ignored, so its visitors share one \
                     address. If it is your web server, add it to trusted_proxies"
                );
            });
        }
        is_trusted
    }
}
