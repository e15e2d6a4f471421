//! XML as openings, text and closings, for KML and OpenDocument. No declared entity is expanded.

use std::borrow::Cow;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::damaged;
use crate::error::Result;

const DEEPEST: usize = 200;

pub struct Xml<'a> {
    reader: Reader<&'a [u8]>,
    depth: usize,
    /// What the file is called in a refusal.
    what: &'static str,
}

pub enum Node<'a> {
    Open(Element<'a>),
    Text(Cow<'a, str>),
    Close,
}

pub struct Element<'a>(BytesStart<'a>);

impl<'a> Xml<'a> {
    pub fn new(text: &'a str, what: &'static str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().allow_dangling_amp = true;
        Self { reader, depth: 0, what }
    }

    /// How many elements are open.
    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn next(&mut self) -> Result<Option<Node<'a>>> {
        loop {
            return Ok(Some(
                match self.reader.read_event().map_err(|it| damaged(self.what, it))? {
                    Event::Start(_) if self.depth == DEEPEST => {
                        return Err(damaged(self.what, "its elements nest too deeply"));
                    }
                    Event::Start(start) => {
                        self.depth += 1;
                        Node::Open(Element(start))
                    }
                    Event::End(_) => {
                        self.depth = self.depth.saturating_sub(1);
                        Node::Close
                    }
                    Event::Text(text) => Node::Text(text.xml10_content()),
                    Event::CData(text) => Node::Text(text.xml10_content()),
                    Event::GeneralRef(name) => Node::Text(match name.resolve_char_ref() {
                        Ok(Some(character)) => character.to_string().into(),
                        _ => resolve_predefined_entity(&name)
                            .map_or_else(|| format!("&{};", &*name).into(), Cow::from),
                    }),
                    Event::Eof if self.depth == 0 => return Ok(None),
                    Event::Eof => return Err(damaged(self.what, "it ends inside an element")),
                    _ => continue,
                },
            ));
        }
    }

    /// The next node inside the element that was opened at `depth`.
    pub fn next_in(&mut self, depth: usize) -> Result<Option<Node<'a>>> {
        Ok(self.next()?.filter(|_| self.depth >= depth))
    }

    /// The next element at any depth inside the one that was opened at `depth`.
    pub fn element_in(&mut self, depth: usize) -> Result<Option<Element<'a>>> {
        while let Some(node) = self.next_in(depth)? {
            if let Node::Open(element) = node {
                return Ok(Some(element));
            }
        }
        Ok(None)
    }

    /// All text in the element that was just opened, which this closes.
    pub fn text(&mut self) -> Result<String> {
        let (mut text, depth) = (String::new(), self.depth);
        while let Some(node) = self.next_in(depth)? {
            if let Node::Text(part) = node {
                text += &part;
            }
        }
        Ok(text)
    }
}

impl Element<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    pub fn attribute(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut attributes = self.0.attributes();
        let mut all = attributes.with_checks(false).map_while(Result::ok);
        let found = all.find(|attribute| attribute.key.local_name().into_inner() == name)?;
        found.normalized_value(XmlVersion::Implicit1_0).ok()
    }
}
