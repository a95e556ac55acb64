//! One request of a member of staff, and what they may do.

use std::sync::Arc;

use serde::Serialize;
use skep::orm::Value;
use skep::prelude::*;

use crate::sheet::Sheet;
use crate::store::{Condition, Row, Selection};
use crate::{DataAdmin, Permission, Staff, text};

/// An action that takes this runs only for someone whom the app lets in.
pub(crate) struct Visit {
    pub(crate) site: Site,
    pub(crate) staff: Staff,
    pub(crate) admin: Service<DataAdmin>,
    pub(crate) query: Vec<(String, String)>,
    params: Params,
    tables: Vec<Rights>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Rights {
    name: &'static str,
    pub(crate) view: bool,
    pub(crate) add: bool,
    pub(crate) change: bool,
    pub(crate) delete: bool,
}

impl Extract for Visit {
    async fn extract(req: &mut Request) -> Result<Self> {
        let admin: Service<DataAdmin> = req.site().service()?;
        let staff = (admin.enter)(req).await?;
        let rights = |sheet: &Arc<Sheet>| {
            let may = |permission| sheet.allows.iter().all(|allows| allows(req, permission));
            let has_form =
                !(sheet.edited.is_empty() && sheet.secrets.is_empty() && sheet.files.is_empty());
            Rights {
                name: sheet.name,
                view: may(Permission::View),
                add: has_form && may(Permission::Add),
                change: may(Permission::Change),
                delete: may(Permission::Delete),
            }
        };
        Ok(Self {
            tables: admin.sheets.iter().map(rights).collect(),
            query: form_urlencoded::parse(req.query_string().as_bytes()).into_owned().collect(),
            site: req.site().clone(),
            params: req.params(),
            staff,
            admin,
        })
    }
}

impl Visit {
    pub(crate) fn db(&self) -> &Db {
        self.site.db()
    }

    /// A table that is not registered allows nothing.
    pub(crate) fn rights(&self, table: &str) -> Rights {
        self.tables.iter().find(|rights| rights.name == table).copied().unwrap_or_default()
    }

    pub(crate) fn viewable(&self) -> impl Iterator<Item = &'static str> {
        self.tables.iter().filter(|rights| rights.view).map(|rights| rights.name)
    }

    /// The table in the path, if the visitor has the right that `needs` picks.
    pub(crate) fn sheet(&self, needs: impl Fn(Rights) -> bool) -> Result<&Arc<Sheet>> {
        let sheet =
            self.params.get("table").and_then(|name| self.admin.sheet(name)).or_not_found()?;
        if needs(self.rights(sheet.name)) { Ok(sheet) } else { Err(StatusCode::FORBIDDEN.into()) }
    }

    /// The key in the path.
    pub(crate) fn key(&self, sheet: &Sheet) -> Result<Value> {
        let text = self.params.get("id").or_not_found()?;
        text::parse(&self.site, &sheet.columns[sheet.key], text).ok().or_not_found()
    }

    /// The row in the path.
    pub(crate) async fn row(&self, sheet: &Sheet) -> Result<Row> {
        let rows = Selection::by(sheet.key, [Condition::Among(sheet.key, vec![self.key(sheet)?])]);
        sheet.store.first(self.db(), &rows, 1).await?.pop().or_not_found()
    }

    pub(crate) fn parameter(&self, name: &str) -> &str {
        self.query.iter().rfind(|(key, _)| key == name).map_or("", |(_, value)| value)
    }

    /// The list as the visitor left it. Other pages carry its query string along as `list`.
    pub(crate) fn list_url(&self, sheet: &Sheet) -> Result<String> {
        if !self.rights(sheet.name).view {
            return self.site.url_for("data_admin.index", &[]);
        }
        let state = form_urlencoded::parse(self.parameter("list").as_bytes());
        let state = form_urlencoded::Serializer::new(String::new()).extend_pairs(state).finish();
        let path = self.site.url_for("data_admin.list", &[("table", &sheet.name)])?;
        Ok(if state.is_empty() { path } else { format!("{path}?{state}") })
    }

    /// A view with what the layout needs.
    pub(crate) fn page(&self, name: &str, sheet: Option<&Sheet>) -> Result<View> {
        let open = self.tables.iter().filter(|it| it.view || it.add);
        Ok(View::new(format!("data_admin/{name}.html"))
            .with("staff", &self.staff.name)
            .with("tables", Vec::from_iter(open))
            .with("table", sheet.map(|sheet| self.rights(sheet.name)))
            .with("state", Some(self.parameter("list")).filter(|state| !state.is_empty()))
            .with("list_url", sheet.map(|sheet| self.list_url(sheet)).transpose()?))
    }
}
