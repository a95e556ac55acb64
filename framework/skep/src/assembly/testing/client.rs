//! An HTTP client that keeps cookies and the XSRF token as a browser does.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use actix_web::cookie::Cookie;
use actix_web::cookie::time::OffsetDateTime;
use actix_web::http::{Method, header};
use serde::Serialize;

use super::TestResponse;

const PATIENCE: Duration = Duration::from_secs(60);

/// One visitor. It does not follow redirects by itself; see [`follow`](Self::follow).
///
/// ```
/// # use skep::prelude::*;
/// fn routes(r: &mut Router) {
///     r.get("/", async || Redirect::to("/home"));
///     r.get("/home", async || "Welcome");
/// }
///
/// # skep::actix_web::rt::System::new().block_on(async {
/// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
/// #     .set("session_provider", "memory").start().await;
/// # let client = app.client();
/// let redirect = client.get("/").await;
/// client.follow(&redirect).await.assert_contains("Welcome");
/// # });
/// ```
///
/// # Panics
///
/// A request panics if the server cannot be reached, or does not answer within a minute.
pub struct Client {
    http: awc::Client,
    base: String,
    cookies: RefCell<BTreeMap<String, String>>,
    token: RefCell<Option<String>>,
}

impl Client {
    /// A client for the server at `url`.
    pub fn new(url: &str) -> Self {
        let connector = awc::Connector::new().timeout(PATIENCE);
        let http = awc::Client::builder()
            .connector(connector)
            .disable_redirects()
            .timeout(PATIENCE)
            .finish();
        Self {
            http,
            base: url.trim_end_matches('/').to_owned(),
            cookies: RefCell::default(),
            token: RefCell::default(),
        }
    }

    /// GETs a path.
    pub async fn get(&self, path: &str) -> TestResponse {
        self.request(Method::GET, path).send().await
    }

    /// POSTs a form, with the XSRF token of the last page that had one.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # fn routes(r: &mut Router) {
    /// #     r.get("/posts/new", async || View::new("new.html"));
    /// #     r.post("/posts", async || Redirect::to("/posts"));
    /// # }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory")
    /// #     .file("views/new.html", "{{ xsrf_field() }}").start().await;
    /// # let client = app.client();
    /// client.get("/posts/new").await;
    /// client.submit("/posts", &[("title", "Bees")]).await.assert_status(303);
    /// # });
    /// ```
    ///
    /// # Panics
    ///
    /// It panics if this client has not fetched a page with a token yet.
    pub async fn submit(&self, path: &str, fields: &[(&str, &str)]) -> TestResponse {
        let token = self.xsrf_token();
        self.request(Method::POST, path)
            .form(&[&[("_xsrf", token.as_str())], fields].concat())
            .send()
            .await
    }

    /// As [`submit`](Self::submit), with files. Each is its field, its file name and its contents.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # async fn example(client: skep::testing::Client) {
    /// client.get("/photos/new").await;
    /// client.submit_files("/photos", &[("title", "Hive")], &[("photo", "a.png", b"...")]).await;
    /// # }
    /// ```
    pub async fn submit_files(
        &self,
        path: &str,
        fields: &[(&str, &str)],
        files: &[(&str, &str, &[u8])],
    ) -> TestResponse {
        let token = self.xsrf_token();
        let fields = [&[("_xsrf", token.as_str())], fields].concat();
        self.request(Method::POST, path).multipart(&fields, files).send().await
    }

    /// GETs the page that a redirect leads to.
    ///
    /// # Panics
    ///
    /// It panics if the response has no `Location` header.
    pub async fn follow(&self, redirect: &TestResponse) -> TestResponse {
        self.get(redirect.location()).await
    }

    /// Starts any other request.
    ///
    /// ```
    /// # use skep::prelude::*;
    /// # fn routes(r: &mut Router) {
    /// #     r.put("/api/tags", async |tags: Json<Vec<String>>| tags).without_xsrf();
    /// # }
    /// # skep::actix_web::rt::System::new().block_on(async {
    /// # let app = skep::testing::TestApp::builder(App::new().routes(routes))
    /// #     .set("session_provider", "memory").start().await;
    /// # let client = app.client();
    /// let request = client.request(Method::PUT, "/api/tags").header("accept", "application/json");
    /// let response = request.json(&["bees"]).send().await;
    /// assert_eq!(response.json()[0], "bees");
    /// # });
    /// ```
    pub fn request(&self, method: Method, path: &str) -> TestRequest<'_> {
        TestRequest {
            client: self,
            inner: self.http.request(method, format!("{}{path}", self.base)),
            body: None,
        }
    }

    /// The XSRF token of the last page that had one.
    ///
    /// # Panics
    ///
    /// It panics if this client has not fetched a page with a token yet.
    pub fn xsrf_token(&self) -> String {
        self.token.borrow().clone().expect("no page with a form was fetched yet")
    }

    /// A cookie's value, as it was sent.
    pub fn cookie(&self, name: &str) -> Option<String> {
        self.cookies.borrow().get(name).cloned()
    }

    /// Sets a cookie, as if the site had.
    pub fn set_cookie(&self, name: &str, value: &str) {
        self.cookies.borrow_mut().insert(name.to_owned(), value.to_owned());
    }

    fn remember(&self, response: &TestResponse) {
        for cookie in
            response.headers("set-cookie").into_iter().filter_map(|line| Cookie::parse(line).ok())
        {
            let has_ended = cookie.max_age().is_some_and(|age| !age.is_positive())
                || cookie.expires_datetime().is_some_and(|end| end < OffsetDateTime::now_utc());
            if has_ended {
                self.cookies.borrow_mut().remove(cookie.name());
            } else {
                self.set_cookie(cookie.name(), cookie.value());
            }
        }
        if let Some((_, rest)) = response.text().split_once(r#"name="_xsrf" value=""#) {
            self.token.replace(rest.split('"').next().map(str::to_owned));
        }
    }
}

/// A request that is not sent yet.
#[derive(Debug)]
#[must_use]
pub struct TestRequest<'a> {
    client: &'a Client,
    inner: awc::ClientRequest,
    body: Option<Vec<u8>>,
}

impl TestRequest<'_> {
    /// Sets a header.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.inner = self.inner.insert_header((name, value));
        self
    }

    /// Sends a body of this content type.
    pub fn body(mut self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        self.body = Some(body.into());
        self.header("content-type", content_type)
    }

    /// Sends exactly these fields as a form.
    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.body("application/x-www-form-urlencoded", body)
    }

    /// Sends exactly these fields and files as a multipart form. A file's name decides its type.
    pub fn multipart(self, fields: &[(&str, &str)], files: &[(&str, &str, &[u8])]) -> Self {
        let boundary = format!("{:032x}", rand::random::<u128>());
        // As browsers write a name.
        let quote = |name: &str| name.replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A");
        let texts = fields.iter().map(|(name, text)| (*name, String::new(), text.as_bytes()));
        let files = files.iter().map(|(name, file, bytes)| {
            let kind = mime_guess::from_path(file).first_or_octet_stream();
            (*name, format!("; filename=\"{}\"\r\nContent-Type: {kind}", quote(file)), *bytes)
        });
        let mut body = Vec::new();
        for (name, more, bytes) in texts.chain(files) {
            let head = format!(
                "--{boundary}\r\nContent-Disposition: form-data; name=\"{}\"{more}\r\n\r\n",
                quote(name)
            );
            body.extend([head.as_bytes(), bytes, b"\r\n"].concat());
        }
        body.extend(format!("--{boundary}--\r\n").bytes());
        self.body(&format!("multipart/form-data; boundary={boundary}"), body)
    }

    /// Sends JSON.
    pub fn json(self, value: &impl Serialize) -> Self {
        self.body(
            "application/json",
            serde_json::to_vec(value).expect("a value that JSON can hold"),
        )
    }

    /// Sends the request and reads the whole response.
    pub async fn send(self) -> TestResponse {
        let Self { client, mut inner, body } = self;
        let cookies: Vec<String> =
            client.cookies.borrow().iter().map(|(name, value)| format!("{name}={value}")).collect();
        if !cookies.is_empty() {
            inner = inner.insert_header_if_none((header::COOKIE, cookies.join("; ")));
        }
        let is_head = inner.get_method() == Method::HEAD;
        let sending = match body {
            Some(body) => inner.send_body(body),
            None => inner.send(),
        };
        let mut received = sending.await.expect("a response");
        let body = if is_head {
            Default::default()
        } else {
            received.body().limit(usize::MAX).await.expect("a whole body")
        };
        let response =
            TestResponse::new(received.status().as_u16(), received.headers().clone(), body);
        client.remember(&response);
        response
    }
}

impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Client").field(&self.base).finish()
    }
}
