//! Serves a folder as S3 on a loopback port, with `s3s-fs`. Each subfolder is a bucket.

use std::io;
use std::net::Ipv4Addr;
use std::path::Path;
use std::pin::Pin;
use std::sync::{Arc, RwLock};
use std::time::Duration;

use hyper::body::{Body as _, Incoming};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use s3s::auth::SimpleAuth;
use s3s::service::{S3Service, S3ServiceBuilder};
use tokio::net::TcpListener;
use tokio::runtime::{Builder, Runtime};

/// The only access key that the server accepts.
pub const ACCESS_KEY: &str = "ferrostripe";
/// The secret of [`ACCESS_KEY`].
pub const SECRET_KEY: &str = "ferrostripe-secret";
/// A bucket that always exists.
pub const BUCKET: &str = "tier";

/// What a test has the server do with a request.
pub enum Action {
    /// Serve it.
    Serve,
    /// Serve it, and add this header to the reply.
    AddHeader(&'static str, &'static str),
    /// Send this status and body instead.
    Reply(u16, String),
    /// Close the connection without a reply.
    HangUp,
    /// Never reply.
    Stall,
}

/// Is given `METHOD PATH?QUERY`, and then a line for each header.
type Script = Box<dyn Fn(&str) -> Action + Send + Sync>;

async fn answer(
    service: S3Service,
    script: Arc<RwLock<Script>>,
    request: Request<Incoming>,
) -> io::Result<Response<s3s::Body>> {
    let mut text = format!("{} {}", request.method(), request.uri());
    for (name, value) in request.headers() {
        text += &format!("\n{name}: {}", value.to_str().unwrap_or_default());
    }
    let action = script.read().expect("no script panics")(&text);
    let header = match action {
        Action::Serve => None,
        Action::AddHeader(name, value) => Some((name, value)),
        Action::HangUp => return Err(io::ErrorKind::ConnectionAborted.into()),
        Action::Stall => std::future::pending().await,
        Action::Reply(status, body) => {
            // A client that is still sending would see a reset in place of the reply.
            let mut upload = request.into_body();
            while let Some(Ok(_)) =
                std::future::poll_fn(|waker| Pin::new(&mut upload).poll_frame(waker)).await
            {
            }
            let reply = Response::builder().status(status).body(body.into());
            return reply.map_err(io::Error::other);
        }
    };
    let reply = Service::call(&service, request).await;
    let mut reply = reply.map_err(|_| io::Error::other("the server failed"))?;
    if let Some((name, value)) = header {
        let value = hyper::header::HeaderValue::from_static(value);
        reply.headers_mut().insert(name, value);
    }
    Ok(reply)
}

/// A running server. Dropping it closes the port and every connection.
pub struct Server {
    port: u16,
    script: Arc<RwLock<Script>>,
    _runtime: Runtime,
}

impl Server {
    /// Serves `folder` on `port`, or on a free port if that is 0.
    pub fn start(folder: &Path, port: u16) -> io::Result<Self> {
        std::fs::create_dir_all(folder.join(BUCKET))?;
        let files = s3s_fs::FileSystem::new(folder)
            .map_err(|cause| io::Error::other(format!("{cause:?}")))?;
        let mut service = S3ServiceBuilder::new(files);
        service.set_auth(SimpleAuth::from_single(ACCESS_KEY, SECRET_KEY));
        let service = service.build();

        let runtime = Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()?;
        let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, port)))?;
        let port = listener.local_addr()?.port();
        let script: Arc<RwLock<Script>> = Arc::new(RwLock::new(Box::new(|_| Action::Serve)));
        let shared_script = script.clone();
        runtime.spawn(async move {
            loop {
                let Ok((socket, _)) = listener.accept().await else {
                    tokio::time::sleep(Duration::from_millis(10)).await;
                    continue;
                };
                // Otherwise each small reply waits 40 ms for a delayed acknowledgement.
                let _ = socket.set_nodelay(true);
                let (service, script) = (service.clone(), shared_script.clone());
                let service =
                    service_fn(move |request| answer(service.clone(), script.clone(), request));
                tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
            }
        });
        Ok(Self {
            port,
            script,
            _runtime: runtime,
        })
    }

    /// From now on, `script` decides what becomes of each request.
    pub fn script(&self, script: impl Fn(&str) -> Action + Send + Sync + 'static) {
        *self.script.write().expect("no script panics") = Box::new(script);
    }

    /// The port on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The URL to give a client.
    pub fn endpoint(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }
}
