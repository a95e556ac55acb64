//! Finds the route for a method and a path.

use actix_web::http::{Method, StatusCode};

use super::router::ErrorHandler;
use super::table::AutoLeaf;
use super::{Params, Pattern, Route, Routes};

/// What the table has for a request.
#[derive(Debug, Default)]
pub(crate) enum Matched {
    Route(usize, Params),
    /// Routes have this path, but not for this method. Holds the `Allow` header.
    OtherMethods(String),
    #[default]
    Nothing,
}

impl Routes {
    pub(crate) fn lookup(&self, method: &Method, path: &[String]) -> Matched {
        let explicit = self.explicit.find(path, |ids| {
            let id = *self.best_for(method, ids, |&id| id)?;
            Some(Matched::Route(id, self.get(id).pattern.captures(path)?))
        });
        let auto = || {
            self.auto.find(path, |leaves| {
                let leaf = self.best_for(method, leaves, |leaf| leaf.route)?;
                Some(Matched::Route(leaf.route, leaf.captures(path)?))
            })
        };
        explicit.or_else(auto).unwrap_or_else(|| match self.at(path).as_slice() {
            [] => Matched::Nothing,
            routes => Matched::OtherMethods(allow(routes)),
        })
    }

    /// Every route whose pattern fits the path, whatever its method.
    pub(crate) fn at(&self, path: &[String]) -> Vec<&Route> {
        let mut found = Vec::new();
        self.explicit.find(path, |ids| {
            let routes = ids.iter().map(|&id| self.get(id));
            found.extend(routes.filter(|route| route.pattern.captures(path).is_some()));
            None::<()>
        });
        self.auto.find(path, |leaves| {
            found.extend(leaves.iter().map(|leaf| self.get(leaf.route)));
            None::<()>
        });
        found
    }

    /// Matches a filter's pattern. An auto route has several spellings (`/user/add.json`,
    /// `/user/add/1`, `/user` for `/user/index`), and a filter for one of them guards them all.
    pub(crate) fn filter_captures(&self, pattern: &Pattern, path: &[String]) -> Option<Params> {
        // Every request meets every filter, and all spellings start alike.
        if pattern.rules_out(path) {
            return None;
        }
        pattern.captures(path).or_else(|| {
            let leaf = self.auto.find(path, <[AutoLeaf]>::first)?;
            let (_, action) = self.get(leaf.route).target.action?;
            let (base, rest) = path.split_at_checked(leaf.base.segments.len())?;
            let positional = rest.get(1..).unwrap_or_default();
            let plain = [base, &[action.to_owned()], positional].concat();
            let shortest = if action == "index" { base.len() } else { base.len() + 1 };
            // A filter's pattern is short, so most lengths fail before any text is compared.
            let longest = plain.len().min(pattern.segments.len());
            let mut lengths = [plain.len()].into_iter().chain((shortest..=longest).rev());
            lengths.find_map(|length| pattern.captures(&plain[..length]))
        })
    }

    /// The innermost handler for this status at this path.
    pub(crate) fn error_handler(
        &self,
        status: StatusCode,
        path: &[String],
    ) -> Option<&ErrorHandler> {
        let mut handlers = self.error_handlers.iter().rev();
        let found =
            handlers.find(|(below, own, _)| *own == status && below.captures(path).is_some());
        found.map(|(_, _, handler)| handler)
    }

    /// Whether a request that has no route gets its error as JSON.
    pub(crate) fn wants_json_errors(&self, path: &[String]) -> bool {
        self.json_groups.iter().any(|below| below.captures(path).is_some())
            || self.at(path).iter().any(|route| route.scope.json_errors)
    }

    /// The method's own route, else GET's for HEAD, else one for every method.
    fn best_for<'a, T>(
        &self,
        method: &Method,
        candidates: &'a [T],
        id: impl Fn(&T) -> usize,
    ) -> Option<&'a T> {
        let with = |wanted: Option<&Method>| {
            candidates.iter().find(|candidate| self.get(id(candidate)).method.as_ref() == wanted)
        };
        with(Some(method))
            .or_else(|| if method == Method::HEAD { with(Some(&Method::GET)) } else { None })
            .or_else(|| with(None))
    }
}

impl AutoLeaf {
    fn captures(&self, path: &[String]) -> Option<Params> {
        let (base, rest) = path.split_at_checked(self.base.segments.len())?;
        let mut params = self.base.captures(base)?;
        if let Some(ext) = self.ext {
            params.push("ext", ext);
        }
        params.set_positional(rest.get(1..).unwrap_or_default());
        Some(params)
    }
}

fn allow(routes: &[&Route]) -> String {
    let mut methods: Vec<&str> =
        routes.iter().filter_map(|route| route.method.as_ref()).map(Method::as_str).collect();
    if methods.contains(&"GET") {
        methods.push("HEAD");
    }
    methods.push("OPTIONS");
    methods.sort_unstable();
    methods.dedup();
    methods.join(", ")
}
