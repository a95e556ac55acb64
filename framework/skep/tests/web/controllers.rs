use futures_util::{StreamExt, stream};
use serde_json::json;
use skep::actix_web::{HttpRequest, rt, web};
use skep::prelude::*;
use tokio::io::AsyncWriteExt;

use crate::support::{builder, expect, read_until, routes, send_raw};

struct UserController;

#[controller]
impl UserController {
    pub async fn index(&self) -> &'static str {
        self.helper().await
    }

    pub async fn add(&self, first: Option<u8>, params: Params) -> String {
        format!("{first:?} {:?} {:?}", params.positional(), params.get("ext"))
    }

    #[verbs(post)]
    pub async fn save(&self) -> &'static str {
        "saved"
    }

    async fn helper(&self) -> &'static str {
        "index"
    }

    pub async fn prepare(&self, req: &mut Request) -> Result<Flow> {
        Ok(if req.query_string() == "early" {
            Flow::answer(req, "prepared")
        } else {
            Flow::proceed()
        })
    }

    pub async fn finish(&self, _: &Request, response: &mut Response) -> Result<()> {
        response.headers_mut().insert(header::ETAG, header::HeaderValue::from_static("finished"));
        Ok(())
    }
}

#[skep::test]
async fn the_auto_router_exposes_whole_public_actions_only() {
    let app = routes(|r| {
        r.without_xsrf();
        r.auto(UserController);
        r.auto_prefix("/v2", UserController).name("v2");
        r.get("/user/add/:id(9)", async || "explicit");
    });
    let app = app.start().await;
    let cases = [
        ("GET /user", "index"),
        ("GET /v2/User/", "index"),
        ("GET /USER/aDd", "None [] None"),
        ("GET /user/add.json/1/B", r#"Some(1) ["1", "B"] Some("json")"#),
        ("GET /user/add/9", "explicit"),
        ("GET /user/add/300", "404"),
        ("GET /user/add?early", "prepared"),
        ("GET /user/address", "404"),
        ("GET /user/add.exe", "404"),
        ("GET /user/helper", "404"),
        ("GET /user/prepare", "404"),
        ("GET /user/finish", "404"),
        ("POST /user/add", "405"),
        ("GET /user/save", "405"),
        ("POST /user/save", "saved"),
    ];
    expect(&app.client(), &cases).await;
    assert_eq!(app.client().get("/user").await.header("etag"), Some("finished"));
}

struct ShopController {
    greeting: &'static str,
}

#[controller]
impl ShopController {
    fn mount(&self, r: &mut Mount<Self>) {
        r.map(Method::GET, "/own", Self::CUSTOM)
            .wrap(async |_: Request, _: Next| Err(StatusCode::GONE.into()));
    }

    pub async fn custom(&self) {}

    pub async fn get(&self) -> &'static str {
        self.greeting
    }

    pub async fn get_by(&self, id: i64) -> String {
        format!("by {id}")
    }

    pub async fn post_login(&self) -> &'static str {
        "login"
    }

    pub async fn get_profile_by_else_by(&self, a: bool, b: i64) -> String {
        format!("{a} else {b}")
    }

    pub async fn get_files_by_wildcard(&self, rest: String) -> String {
        rest
    }

    pub async fn any_echo(&self, req: &Request) -> String {
        req.method().to_string()
    }
}

#[skep::test]
async fn names_make_routes_and_verbs_pick_actions() {
    let app = routes(|r| {
        r.without_xsrf();
        r.mvc("/shop", ShopController { greeting: "mvc" });
        r.rest("/rest", ShopController { greeting: "rest" });
        r.action(
            Method::PUT,
            "/mapped/:id",
            ShopController { greeting: "" },
            ShopController::GET_BY,
        );
    });
    let cases = [
        ("GET /shop", "mvc"),
        ("GET /shop/5", "by 5"),
        ("GET /shop/99999999999999999999", "404"),
        ("POST /shop/login", "login"),
        ("GET /shop/profile/true/else/2", "true else 2"),
        ("GET /shop/profile/maybe/else/2", "404"),
        ("GET /shop/files/a/b.txt", "a/b.txt"),
        ("PATCH /shop/echo", "PATCH"),
        ("GET /shop/own", "410"),
        ("GET /rest", "rest"),
        ("POST /rest", "405"),
        ("PUT /mapped/4", "by 4"),
    ];
    expect(&app.start().await.client(), &cases).await;
}

struct NotesController;

macro_rules! resource {
    ($($action:ident($($id:ident)?)),*) => {
        #[controller]
        impl NotesController {$(
            pub async fn $action(&self $(, $id: u32)?) -> String {
                stringify!($action).to_owned() $(+ &$id.to_string())?
            }
        )*}
    };
}

resource!(index(), new(), create(), show(id), edit(id), update(id), destroy(id));

#[skep::test]
async fn a_resource_has_the_usual_seven() {
    let app = routes(|r| _ = r.resource("/notes", NotesController).without_xsrf());
    let cases = [
        ("GET /notes", "index"),
        ("GET /notes/new", "new"),
        ("POST /notes", "create"),
        ("GET /notes/1", "show1"),
        ("GET /notes/1/edit", "edit1"),
        ("PUT /notes/1", "update1"),
        ("PATCH /notes/1", "update1"),
        ("DELETE /notes/1", "destroy1"),
    ];
    expect(&app.start().await.client(), &cases).await;
}

struct Mailer(&'static str);

#[skep::test]
async fn a_service_is_provided_or_missed_at_start_up() {
    let app = || App::new().routes(|r| _ = r.get("/", async |mailer: Service<Mailer>| mailer.0));
    assert!(builder(app()).try_start().await.unwrap_err().contains("Mailer` was never provided"));
    expect(&builder(app().provide(Mailer("sent"))).start().await.client(), &[("GET /", "sent")])
        .await;
}

#[skep::test]
async fn actions_return_many_kinds_of_answer() {
    let app = routes(|r| {
        r.get("/bytes", async || Bytes::from_static(b"raw"));
        r.get("/file", async |site: Site| NamedFile::open(site.config().root.join("note.txt")));
        r.get("/none", async || None::<String>);
        r.get("/status", async || ("teapot", StatusCode::IM_A_TEAPOT));
        r.get("/away", async || Redirect::to("/a b\r\nx: y").with("q", "&"));
        r.get("/data", async || Negotiated(json!({"name": "<b>", "ids": [1]})));
    });
    let app = app.file("note.txt", "noted").start().await;
    let client = app.client();
    expect(&client, &[("GET /bytes", "raw"), ("GET /file", "noted"), ("GET /none", "404")]).await;
    assert_eq!(client.get("/status").await.assert_status(418).text(), "teapot");
    assert_eq!(client.get("/away").await.location(), "/a%20b%0D%0Ax:%20y?q=%26");
    assert_eq!(client.get("/data").await.json()["name"], "<b>");
    let xml = client
        .request(Method::GET, "/data")
        .header("accept", "application/json;q=0.5, text/xml")
        .send()
        .await;
    xml.assert_contains("<ids><item>1</item></ids>").assert_contains("<name>&lt;b&gt;</name>");
}

async fn echo(req: HttpRequest, body: web::Payload) -> Result<Response> {
    let (response, mut socket, mut messages) = actix_ws::handle(&req, body)?;
    rt::spawn(async move {
        while let Some(Ok(actix_ws::Message::Text(text))) = messages.next().await {
            socket.text(text.to_uppercase()).await.unwrap();
        }
    });
    Ok(response)
}

#[skep::test]
async fn a_websocket_and_a_stream_pass_through_the_pipeline() {
    let app = routes(|r| {
        r.wrap(async |req: Request, next: Next| Ok(next.run(req).await)).body_limit(1);
        r.get("/socket", echo);
        r.get("/events", async || {
            let endless =
                stream::iter([Ok::<_, Error>(Bytes::from("first"))]).chain(stream::pending());
            Response::Ok().content_type("text/event-stream").streaming(endless)
        });
    });
    let app = app.start().await;
    read_until(
        &mut send_raw(&app, "GET /events HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\n\r\n")
            .await,
        "first",
    )
    .await;

    let handshake = "GET /socket HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\
                     Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
    let mut socket = send_raw(&app, handshake).await;
    assert!(read_until(&mut socket, "\r\n\r\n").await.starts_with("HTTP/1.1 101"));
    socket.write_all(b"\x81\x84\0\0\0\0buzz").await.unwrap();
    read_until(&mut socket, "BUZZ").await;
}
