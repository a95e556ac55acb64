//! Turns a view into text: with the folded templates if it can, else with those that were written.

use tera::{Context, Tera, TeraResult, Value};

use super::constants::Constants;
use super::helpers::{READER, Reader};
use super::{Name, View};
use crate::base::request::State;
use crate::{Error, Result};

impl View {
    pub(super) fn render_for(mut self, reader: Reader) -> Result<(Name, String)> {
        if let Some(failure) = self.failure.take() {
            return Err(Error::internal(failure));
        }
        match (self.language.take(), &reader) {
            (None, Reader::Visitor(..)) => self.render_in_language(&reader),
            (tag, _) => {
                reader.site().in_language(tag.as_deref(), || self.render_in_language(&reader))?
            }
        }
    }

    fn render_in_language(mut self, reader: &Reader) -> Result<(Name, String)> {
        let (site, state) = (reader.site(), reader.state());
        let shared = state.map(|state| state.shared.borrow().clone()).unwrap_or_default();
        let mut context = Context::new();
        for (key, value) in shared.into_iter().chain(self.variables.drain(..)) {
            context.insert_value(key, value);
        }
        if !self.is_plain
            && let Some(tera) = Constants::of(site).folded(site.views())
        {
            let flash = state.map(|state| (state.flash(), state.flash().clone()));
            match self.render_with(tera, &mut context, reader) {
                Ok(rendered) => return Ok(rendered),
                // Again, for an error that shows the app's own lines.
                Err(_) => flash.inspect(|(now, before)| now.restore(before)),
            };
        }
        let written = if self.is_plain { site.views().plain() } else { site.views().current() };
        self.render_with(&*written.map_err(Error::internal)?, &mut context, reader)
    }

    fn render_with(
        &self,
        tera: &Tera,
        context: &mut Context,
        reader: &Reader,
    ) -> Result<(Name, String)> {
        let name = self.name.clone().map_or_else(|| default_name(reader.state(), tera), Ok)?;
        let _step = reader.state().and_then(|state| state.steps.begin("view", &name));
        let text = READER.sync_scope(reader.clone(), || self.in_layout(tera, &name, context));
        Ok((name, text.map_err(Error::internal)?))
    }

    fn in_layout(&self, tera: &Tera, name: &str, context: &mut Context) -> TeraResult<String> {
        for (section, template) in &self.sections {
            context.insert_value(*section, Value::safe_string(&tera.render(template, context)?));
        }
        let page = tera.render(name, context)?;
        let Some(layout) = &self.layout else { return Ok(page) };
        context.insert_value("layout_content", Value::safe_string(&page));
        tera.render(layout, context)
    }
}

fn default_name(state: Option<&State>, tera: &Tera) -> Result<Name> {
    let Some((controller, action)) = state.and_then(|state| state.route()?.target.action) else {
        return Err(Error::internal(
            "`View::auto` needs a controller's action; use `View::new(name)` here",
        ));
    };
    let html = [controller, "/", action, ".html"].concat();
    if tera.contains_template(&html) {
        return Ok(html.into());
    }
    let tpl = format!("{controller}/{action}.tpl");
    if tera.contains_template(&tpl) {
        return Ok(tpl.into());
    }
    Err(Error::internal(format!("the view {html} does not exist; create it in the views folder")))
}
