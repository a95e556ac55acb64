//! The part that an app adds, and who may use it.

use std::fmt::Display;
use std::sync::Arc;

use futures_util::future::LocalBoxFuture;
use skep::Part;
use skep::prelude::*;

use crate::Table;
use crate::pages::DataAdminController;
use crate::sheet::Sheet;

type Enter = Box<dyn Fn(&mut Request) -> LocalBoxFuture<'_, Result<Staff>> + Send + Sync>;

/// The data admin: who may enter, and the tables that it has.
///
/// Start-up fails, with the reason, if a table is registered twice or in a way that cannot work.
#[must_use]
pub struct DataAdmin {
    pub(crate) enter: Enter,
    pub(crate) sheets: Vec<Arc<Sheet>>,
}

/// Someone who has been let in. The history records this id and this name.
#[derive(Debug, Clone)]
pub struct Staff {
    pub(crate) id: String,
    pub(crate) name: String,
}

/// What someone may do with the rows of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Permission {
    /// List, open, export and choose them, and read their history.
    View,
    /// Add one.
    Add,
    /// Open and change one, and run the app's bulk actions.
    Change,
    /// Delete them.
    Delete,
}

impl Staff {
    /// A member of staff.
    pub fn new(id: impl Display, name: impl Display) -> Self {
        Self { id: id.to_string(), name: name.to_string() }
    }
}

impl DataAdmin {
    /// `enter` runs before every page. It says who the visitor is, or refuses them with an error.
    pub fn new(enter: impl AsyncFn(&mut Request) -> Result<Staff> + Send + Sync + 'static) -> Self {
        let enter = Arc::new(enter);
        let enter: Enter = Box::new(move |req| {
            let enter = Arc::clone(&enter);
            Box::pin(async move { enter(req).await })
        });
        Self { enter, sheets: Vec::new() }
    }

    /// Registers a model, at `/admin/` and the name of its table.
    pub fn table<M: Model + Default>(mut self, table: Table<M>) -> Self {
        self.sheets.push(Arc::new(table.finish()));
        self
    }

    pub(crate) fn sheet(&self, table: &str) -> Option<&Arc<Sheet>> {
        self.sheets.iter().find(|sheet| sheet.name == table)
    }

    fn fault(&self) -> Option<String> {
        self.sheets.iter().enumerate().find_map(|(place, sheet)| {
            let is_second = self.sheets[..place].iter().any(|other| other.name == sheet.name);
            let fault =
                if is_second { Some("it is registered twice".into()) } else { sheet.fault() };
            Some(format!("the data admin cannot have `{}`: {}", sheet.name, fault?))
        })
    }
}

impl Part for DataAdmin {
    const NAME: &str = "data_admin";

    fn add_to(self, app: App) -> App {
        let fault = self.fault();
        app.provide(self)
            .migrations(skep::orm::migrations!("migrations"))
            .locales(skep::embed!("locales"))
            .views(skep::embed!("views"))
            .routes(|r| _ = r.mvc("/admin", DataAdminController))
            .on_start("data_admin", async move |_| fault.map_or(Ok(()), |fault| Err(fault.into())))
    }
}

impl std::fmt::Debug for DataAdmin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.sheets.iter().map(|sheet| sheet.name)).finish()
    }
}
