//! The routes below `/admin`. Each one names the right that it needs.

use skep::prelude::*;

use crate::bulk::{self, Deletion};
use crate::form::{Form, Messages};
use crate::row::Snapshot;
use crate::sent::Sent;
use crate::sheet::Sheet;
use crate::visit::{Rights, Visit};
use crate::wanted::{of_search, refused};
use crate::{csv, history, list, names, save};

pub(crate) struct DataAdminController;

#[controller]
impl DataAdminController {
    fn mount(&self, r: &mut Mount<Self>) {
        r.map(Method::GET, "/", Self::INDEX);
        r.map(Method::GET, "/-/admin.css", Self::STYLES).without_session();
        r.map(Method::GET, "/-/admin.js", Self::SCRIPT).without_session();
        r.map(Method::GET, "/:table", Self::LIST);
        r.map(Method::POST, "/:table", Self::CREATE);
        r.map(Method::GET, "/:table/new", Self::NEW);
        r.map(Method::POST, "/:table/bulk", Self::BULK);
        r.map(Method::GET, "/:table/:id", Self::SHOW);
        r.map(Method::POST, "/:table/:id", Self::UPDATE);
        r.map(Method::GET, "/:table/:id/delete", Self::DELETION);
        r.map(Method::POST, "/:table/:id/delete", Self::DESTROY);
        r.map(Method::GET, "/:table/:id/history", Self::HISTORY);
        r.map(Method::GET, "/:table/:id/files/:field", Self::FILE);
    }

    async fn finish(&self, _: &Request, response: &mut Response) -> Result<()> {
        if !response.headers().contains_key(header::CACHE_CONTROL) {
            let never = header::HeaderValue::from_static("no-store");
            response.headers_mut().insert(header::CACHE_CONTROL, never);
        }
        Ok(())
    }

    pub async fn styles(&self) -> Response {
        asset("text/css; charset=utf-8", include_str!("../static/admin.css"))
    }

    pub async fn script(&self) -> Response {
        asset("text/javascript; charset=utf-8", include_str!("../static/admin.js"))
    }

    pub async fn index(&self, visit: Visit) -> Result<View> {
        Ok(visit.page("index", None)?.with("recent", history::recent(&visit).await?))
    }

    pub async fn list(&self, visit: Visit, req: &Request) -> Result<Response> {
        let sheet = visit.sheet(|may| may.view)?.clone();
        match visit.parameter("format") {
            "" | "html" => html(req, StatusCode::OK, list::page(&visit, &sheet).await?),
            "csv" => csv::export(visit, sheet).await,
            "choices" => {
                let found = names::offered(&visit, &sheet, visit.parameter("q")).await;
                Ok(Response::Ok().json(found.map_err(of_search)?))
            }
            _ => Err(refused("A list can have the format html or csv.".into())),
        }
    }

    pub async fn new(&self, visit: Visit) -> Result<View> {
        let sheet = visit.sheet(|may| may.add)?;
        Form { visit: &visit, sheet, stored: None, sent: None }.page(&Messages::new()).await
    }

    pub async fn create(&self, visit: Visit, req: &mut Request) -> Result<Response> {
        submit(&visit, visit.sheet(|may| may.add)?, None, req).await
    }

    pub async fn show(&self, visit: Visit) -> Result<View> {
        let sheet = visit.sheet(may_open)?;
        let stored = Snapshot::of(visit.db(), sheet, visit.row(sheet).await?).await?;
        Form { visit: &visit, sheet, stored: Some(&stored), sent: None }
            .page(&Messages::new())
            .await
    }

    pub async fn update(&self, visit: Visit, req: &mut Request) -> Result<Response> {
        let sheet = visit.sheet(|may| may.change)?;
        let stored = Snapshot::of(visit.db(), sheet, visit.row(sheet).await?).await?;
        submit(&visit, sheet, Some(&stored), req).await
    }

    pub async fn deletion(&self, visit: Visit) -> Result<View> {
        let sheet = visit.sheet(|may| may.delete)?;
        Deletion::of(&visit, sheet, vec![visit.row(sheet).await?]).await?.page(None)
    }

    pub async fn destroy(&self, visit: Visit, req: &Request) -> Result<Response> {
        let sheet = visit.sheet(|may| may.delete)?;
        delete(Deletion::of(&visit, sheet, vec![visit.row(sheet).await?]).await?, req).await
    }

    pub async fn bulk(&self, visit: Visit, req: &mut Request) -> Result<Response> {
        visit.sheet(|may| may.change || may.delete)?;
        let sent: Valid<Sent> = req.extract().await?;
        let name = sent.text("action").unwrap_or_default();
        let sheet = visit.sheet(|may| if name == "_delete" { may.delete } else { may.change })?;
        let rows = bulk::chosen(&visit, sheet, &sent).await?;
        let answer = match sheet.actions.iter().position(|label| *label == name) {
            None if name != "_delete" => {
                return Err(refused("This list has no such action.".into()));
            }
            _ if rows.is_empty() => {
                Redirect::to(visit.list_url(sheet)?).warning("Choose some rows first.")
            }
            Some(action) => bulk::act(&visit, sheet, action, &rows).await?,
            None => {
                let deletion = Deletion::of(&visit, sheet, rows).await?;
                return match sent.text("confirmed") {
                    Some(_) => delete(deletion, req).await,
                    None => html(req, StatusCode::OK, deletion.page(None)?),
                };
            }
        };
        Ok(answer.respond_to(req))
    }

    pub async fn history(&self, visit: Visit) -> Result<View> {
        let sheet = visit.sheet(|may| may.view)?;
        let key = visit.key(sheet)?.to_text();
        let page = history::of_row(&visit, sheet, &key).await?;
        let label = match visit.row(sheet).await {
            Ok(row) => Some(sheet.label_of(&row)),
            Err(error) if error.status() == StatusCode::NOT_FOUND && page.total > 0 => None,
            Err(error) => return Err(error),
        };
        Ok(visit
            .page("history", Some(sheet))?
            .with("key", key)
            .with("label", label)
            .with("page", page))
    }

    pub async fn file(&self, field: String, visit: Visit, req: &Request) -> Result<Response> {
        let sheet = visit.sheet(may_open)?;
        let file =
            sheet.files.iter().find(|it| sheet.columns[it.column].name == field).or_not_found()?;
        (file.send)(req, file.key_in(&visit.row(sheet).await?).or_not_found()?).await
    }
}

fn may_open(may: Rights) -> bool {
    may.view || may.change
}

async fn submit(
    visit: &Visit,
    sheet: &Sheet,
    stored: Option<&Snapshot>,
    req: &mut Request,
) -> Result<Response> {
    let sent: Valid<Sent> = req.extract().await?;
    let form = Form { visit, sheet, stored, sent: Some(&sent) };
    match save::save(form, &sent).await? {
        Ok(saved) => {
            let message = t!("“{name}” is saved.", name = sheet.label_of(&saved.row));
            Ok(Redirect::to(visit.list_url(sheet)?).success(message).respond_to(req))
        }
        Err((status, messages)) => html(req, status, form.page(&messages).await?),
    }
}

async fn delete(deletion: Deletion<'_>, req: &Request) -> Result<Response> {
    match deletion.run().await? {
        Ok(done) => Ok(done.respond_to(req)),
        Err(reason) => html(req, StatusCode::UNPROCESSABLE_ENTITY, deletion.page(Some(&reason))?),
    }
}

fn html(req: &Request, status: StatusCode, view: View) -> Result<Response> {
    Ok(Response::build(status).content_type("text/html; charset=utf-8").body(view.render(req)?))
}

fn asset(kind: &'static str, text: &'static str) -> Response {
    Response::Ok()
        .content_type(kind)
        .insert_header((header::CACHE_CONTROL, "max-age=300"))
        .body(text)
}
