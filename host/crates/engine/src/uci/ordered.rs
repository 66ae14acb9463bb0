//! A map that keeps its order, and from which removing takes constant time.

use std::collections::HashMap;

#[derive(Clone)]
pub struct Ordered<T> {
    /// What is removed leaves a gap.
    slots: Vec<Option<(String, T)>>,
    places: HashMap<String, usize>,
}

impl<T> Default for Ordered<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), places: HashMap::new() }
    }
}

impl<T> Ordered<T> {
    /// The steps that a walk of it takes.
    pub fn span(&self) -> usize {
        self.slots.len()
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.slots[*self.places.get(name)?].as_ref().map(|(_, value)| value)
    }

    pub fn get_mut(&mut self, name: &str) -> Option<&mut T> {
        self.slots[*self.places.get(name)?].as_mut().map(|(_, value)| value)
    }

    /// What is new goes last.
    pub fn set(&mut self, name: &str, value: T) {
        match self.get_mut(name) {
            Some(old) => *old = value,
            None => {
                self.places.insert(name.into(), self.slots.len());
                self.slots.push(Some((name.into(), value)));
            }
        }
    }

    pub fn remove(&mut self, name: &str) -> Option<T> {
        self.slots[self.places.remove(name)?].take().map(|(_, value)| value)
    }

    /// It keeps its place. Nothing may have the new name yet.
    pub fn rename(&mut self, name: &str, new: &str) {
        if let Some(place) = self.places.remove(name) {
            self.places.insert(new.into(), place);
            self.slots[place] = self.slots[place].take().map(|(_, value)| (new.into(), value));
        }
    }

    /// With `None` for each gap.
    pub fn slots(&self) -> impl DoubleEndedIterator<Item = Option<(&str, &T)>> {
        self.slots.iter().map(|slot| slot.as_ref().map(|(name, value)| (&**name, value)))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.slots().flatten()
    }
}
