//! Runs the site's server on its sockets, and stops it without cutting a request short.

mod fastcgi;
#[cfg(unix)]
mod handover;
mod listeners;
#[cfg_attr(not(unix), path = "signals_windows.rs")]
mod signals;
mod sockets;
#[cfg(unix)]
mod systemd;
mod tls;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use actix_web::body::MessageBody;
use actix_web::dev::{ServerHandle, ServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::http::ConnectionType;
use actix_web::{App, HttpResponse, HttpServer};
use futures_util::FutureExt;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use crate::BoxError;
use crate::base::config::Config;
pub(crate) use listeners::Listeners;
use signals::Signals;
use sockets::SiteSocket;

/// What browsers expect at least, and RFC 9113 recommends.
const HTTP2_STREAMS: u32 = 100;
/// Above the pipeline's own limit, so that a head which is a little too large gets its error page.
const HTTP2_HEADER_BYTES: u32 = 64 * 1024;
/// How long open connections get to send one more request at shutdown, and after a hot update.
const LAST_CALL: Duration = Duration::from_millis(200);
const LAST_CALL_AFTER_UPDATE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(10);

/// What each HTTP connection carries, for as long as it is open.
pub(crate) type OpenConnection = Option<Arc<()>>;

pub(crate) struct Server {
    listeners: Listeners,
    handle: ServerHandle,
    running: JoinHandle<io::Result<()>>,
    draining: Draining,
    /// Each open connection holds a clone.
    connections: Arc<()>,
    ending: Option<Ending>,
    shutdown_timeout: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Stopped,
    /// A successor serves the same sockets.
    Replaced,
}

/// Whether the certificate and its key can be used.
pub(crate) fn check_tls(config: &Config) -> Result<(), BoxError> {
    tls::server_config(config).map(drop)
}

/// Starts the workers. The site answers once this returns.
pub(crate) fn start<F, T, B>(
    config: &Config,
    mut listeners: Listeners,
    factory: F,
) -> Result<Server, BoxError>
where
    F: Fn(Draining) -> App<T> + Send + Clone + 'static,
    T: ServiceFactory<
            ServiceRequest,
            Config = (),
            Response = ServiceResponse<B>,
            Error = actix_web::Error,
            InitError = (),
        > + 'static,
    B: MessageBody + 'static,
{
    let (draining, connections) = (Draining::default(), Arc::new(()));
    let (flag, counter) = (draining.clone(), Arc::downgrade(&connections));
    let app = move || factory(flag.clone());
    let mut server = if config.enable_fcgi {
        fastcgi::server(config, &listeners.site, counter, app)?
    } else {
        let server = HttpServer::new(app)
            .workers(config.workers)
            .disable_signals()
            .auto_h2c(false)
            .keep_alive(config.keep_alive)
            .h2_max_concurrent_streams(HTTP2_STREAMS)
            .h2_max_header_list_size(HTTP2_HEADER_BYTES)
            .client_request_timeout(config.client_timeout)
            .tls_handshake_timeout(config.client_timeout)
            .shutdown_timeout(config.shutdown_timeout.as_secs_f64().ceil() as u64)
            .on_connect(move |_, data| drop(data.insert::<OpenConnection>(counter.upgrade())));
        match (&listeners.site, listeners.tls.take()) {
            (SiteSocket::Tcp(socket), Some(tls)) => {
                server.listen_rustls_0_23(socket.try_clone()?, tls)
            }
            (SiteSocket::Tcp(socket), None) => server.listen(socket.try_clone()?),
            #[cfg(unix)]
            (SiteSocket::Unix(socket), _) => server.listen_uds(socket.try_clone()?),
        }?
        .run()
    };

    // The first poll starts the workers and waits for them.
    if let Some(Err(error)) = (&mut server).now_or_never() {
        return Err(format!("cannot start the server's workers: {error}").into());
    }
    let handle = server.handle();
    Ok(Server {
        listeners,
        handle,
        running: tokio::spawn(server),
        draining,
        connections,
        ending: None,
        shutdown_timeout: config.shutdown_timeout,
    })
}

/// Whether the server has begun to stop.
#[derive(Clone, Default)]
pub(crate) struct Draining(Arc<AtomicBool>);

impl Draining {
    /// Tells a keep-alive client to reconnect, which is safer than closing on its next request.
    pub(crate) fn announce(&self, response: &mut HttpResponse) {
        if self.0.load(Ordering::Relaxed) && !response.upgrade() {
            response.head_mut().set_connection_type(ConnectionType::Close);
        }
    }
}

impl Server {
    /// Reports that the app is ready, and returns when it should stop: on SIGTERM or Ctrl-C, or
    /// once a successor that SIGHUP started has taken over.
    pub(crate) async fn wait_for_signal(&mut self) {
        let caught = self.listeners.signals.take().map_or_else(Signals::catch, Ok);
        match caught {
            Ok(mut signals) => {
                self.ending = Some(signals.wait(&mut self.listeners).await);
                self.listeners.signals = Some(signals);
            }
            Err(error) => tracing::error!(%error, "cannot listen for signals; stopping"),
        }
    }

    /// Finishes the running requests, for up to `shutdown_timeout` and waits for `others`. Another
    /// Ctrl-C ends both waits. No worker ends before `unneeded`, while others still depend on it.
    pub(crate) async fn stop(
        mut self,
        others: impl Future<Output = ()>,
        unneeded: impl Future<Output = ()>,
    ) {
        let others = others.shared();
        let overdue = async { _ = tokio::join!(sleep(self.shutdown_timeout), others.clone()) };
        let may_end = async {
            tokio::select! { biased; () = unneeded => {} () = overdue => {} }
        };
        let mut signals = self.listeners.signals.take();
        let interrupted = async {
            match &mut signals {
                Some(signals) => signals.interrupted().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            _ = async { tokio::join!(self.drain(may_end), others.clone()) } => {}
            () = interrupted => tracing::warn!("interrupted; not waiting for running requests and tasks"),
        }
        // Dropping actix's server ends its workers.
        self.running.abort();
        let _ = self.running.await;
    }

    async fn drain(&self, may_end: impl Future<Output = ()>) {
        self.draining.0.store(true, Ordering::Relaxed);
        self.handle.pause().await;
        sleep(TICK).await;

        // actix's graceful stop closes connections whose request it has not read yet, even those
        // accepted a moment ago. So they get time to be answered first.
        if self.ending == Some(Ending::Replaced) {
            sleep(LAST_CALL_AFTER_UPDATE).await;
        } else {
            self.listeners.close_site();
            let _ = timeout(LAST_CALL, self.all_closed()).await;
        }
        let deadline = sleep(self.shutdown_timeout);
        may_end.await;
        // actix looks for the last connection's end only once a second.
        tokio::select! {
            () = self.handle.stop(true) => {}
            () = deadline => drop(self.handle.stop(false)),
            () = self.all_closed() => return,
        }
        let open = self.open_connections();
        if open > 0 {
            tracing::warn!(open, "shutdown_timeout has passed; closing the remaining connections");
        }
    }

    fn open_connections(&self) -> usize {
        Arc::strong_count(&self.connections) - 1
    }

    async fn all_closed(&self) {
        while self.open_connections() > 0 {
            sleep(TICK).await;
        }
    }
}
