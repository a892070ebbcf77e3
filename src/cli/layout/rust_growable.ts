/**
 * What `t.vec` and `t.growableString` are in Rust. The module keeps the names that it uses apart
 * from the user's types, which may be called `Vec` or `String` too.
 */
export const GROWABLE: string = `#[allow(unused_imports)]
pub use self::growable::{FfiString, FfiVec};

#[allow(dead_code)]
mod growable {
    use ::std::mem::{take, ManuallyDrop};
    use ::std::ops::{Bound, Deref, DerefMut, Range, RangeBounds};
    use ::std::{fmt, iter::FromIterator, ptr::NonNull, slice, str, vec};

    /// A Vec whose three words lie in a fixed order. It converts to and from one without a copy.
    #[repr(C)]
    pub struct FfiVec<T> {
        ptr: NonNull<T>,
        len: usize,
        cap: usize,
    }

    /// The same for a String.
    #[repr(transparent)]
    #[derive(Clone, PartialEq)]
    pub struct FfiString(FfiVec<u8>);

    unsafe impl<T: Send> Send for FfiVec<T> {}
    unsafe impl<T: Sync> Sync for FfiVec<T> {}

    impl<T> From<Vec<T>> for FfiVec<T> {
        fn from(vec: Vec<T>) -> Self {
            let mut vec = ManuallyDrop::new(vec);
            let ptr = unsafe { NonNull::new_unchecked(vec.as_mut_ptr()) };
            Self { ptr, len: vec.len(), cap: vec.capacity() }
        }
    }
    impl<T> From<FfiVec<T>> for Vec<T> {
        fn from(vec: FfiVec<T>) -> Self {
            let vec = ManuallyDrop::new(vec);
            unsafe { Vec::from_raw_parts(vec.ptr.as_ptr(), vec.len, vec.cap) }
        }
    }
    impl<T> Drop for FfiVec<T> {
        fn drop(&mut self) { drop(unsafe { Vec::from_raw_parts(self.ptr.as_ptr(), self.len, self.cap) }) }
    }
    impl<T> Deref for FfiVec<T> {
        type Target = [T];
        fn deref(&self) -> &[T] { unsafe { slice::from_raw_parts(self.ptr.as_ptr(), self.len) } }
    }
    impl<T> DerefMut for FfiVec<T> {
        fn deref_mut(&mut self) -> &mut [T] { unsafe { slice::from_raw_parts_mut(self.ptr.as_ptr(), self.len) } }
    }

    impl From<String> for FfiString {
        fn from(text: String) -> Self { Self(text.into_bytes().into()) }
    }
    impl From<&str> for FfiString {
        fn from(text: &str) -> Self { String::from(text).into() }
    }
    impl From<FfiString> for String {
        fn from(text: FfiString) -> Self { unsafe { String::from_utf8_unchecked(text.0.into()) } }
    }
    impl Deref for FfiString {
        type Target = str;
        fn deref(&self) -> &str { unsafe { str::from_utf8_unchecked(&self.0) } }
    }
    impl DerefMut for FfiString {
        fn deref_mut(&mut self) -> &mut str { unsafe { str::from_utf8_unchecked_mut(&mut self.0) } }
    }

    /// A field that is lent as the standard type. A panic that unwinds puts it back. One that
    /// aborts, as in WebAssembly, leaves the field empty, so indexes are checked before the loan.
    struct Loan<'a, F: From<S>, S: Default>(&'a mut F, S);
    impl<F: From<S>, S: Default> Drop for Loan<'_, F, S> {
        fn drop(&mut self) { *self.0 = take(&mut self.1).into() }
    }

    /// Panics unless the range lies within the items.
    fn indexes<T>(items: &[T], range: impl RangeBounds<usize>) -> Range<usize> {
        let (start, end) = (range.start_bound().cloned(), range.end_bound().cloned());
        let end_index = items[(Bound::Unbounded, end)].len();
        end_index - items[(start, end)].len()..end_index
    }

    /// Methods of the standard type, under their own names.
    macro_rules! forward {
        ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $(where T: $bound:path)?;)*) => { $(
            pub fn $name(&mut self, $($argument: $type),*) $(-> $result)? $(where T: $bound)? {
                self.edit(|it| it.$name($($argument),*))
            }
        )* };
    }

    /// What both types have.
    macro_rules! growable {
        ($field:ty, $standard:ty, $item:ty $(, $generic:ident)?) => {
            impl<$($generic)?> $field {
                pub fn new() -> Self { <$standard>::new().into() }
                pub fn with_capacity(capacity: usize) -> Self { <$standard>::with_capacity(capacity).into() }
                /// Lends it as the standard type, for any method that is not here.
                pub fn edit<R>(&mut self, change: impl FnOnce(&mut $standard) -> R) -> R {
                    let standard = take(self).into();
                    change(&mut Loan(self, standard).1)
                }
                /// As edit, but first panics unless a range can start at this index.
                fn edit_from<R>(&mut self, index: usize, change: impl FnOnce(&mut $standard) -> R) -> R {
                    let _ = &self[index..];
                    self.edit(change)
                }
                pub fn insert(&mut self, index: usize, value: $item) { self.edit_from(index, |it| it.insert(index, value)) }
                pub fn split_off(&mut self, at: usize) -> $standard { self.edit_from(at, |it| it.split_off(at)) }
                pub fn truncate(&mut self, len: usize) { self.edit_from(len.min(self.len()), |it| it.truncate(len)) }
                pub fn remove(&mut self, index: usize) -> $item {
                    assert!(index < self.len(), "cannot remove index {} of {}", index, self.len());
                    self.edit_from(index, |it| it.remove(index))
                }
                forward! {
                    pop() -> Option<$item>;
                    clear();
                    reserve(additional: usize);
                    reserve_exact(additional: usize);
                    shrink_to_fit();
                }
            }
            impl<$($generic)?> Default for $field {
                fn default() -> Self { Self::new() }
            }
            impl<$($generic: fmt::Debug)?> fmt::Debug for $field {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result { self[..].fmt(f) }
            }
        };
    }
    growable!(FfiVec<T>, Vec<T>, T, T);
    growable!(FfiString, String, char);

    impl<T> FfiVec<T> {
        pub fn capacity(&self) -> usize { self.cap }
        pub fn as_slice(&self) -> &[T] { self }
        pub fn as_mut_slice(&mut self) -> &mut [T] { self }
        /// Through edit, a push would take several times as long as a Vec's.
        #[inline]
        pub fn push(&mut self, value: T) {
            let len = self.len;
            if len == self.cap { self.reserve(1) }
            unsafe { self.ptr.as_ptr().add(len).write(value) };
            self.len = len + 1;
        }
        /// Unlike a Vec's, it moves the items to a block of their own first.
        pub fn drain(&mut self, range: impl RangeBounds<usize>) -> vec::IntoIter<T> {
            let range = indexes(self, range);
            self.edit(|it| Vec::from_iter(it.drain(range))).into_iter()
        }
        pub fn swap_remove(&mut self, index: usize) -> T {
            let _ = &self[index];
            self.edit(|it| it.swap_remove(index))
        }
        forward! {
            retain(keep: impl FnMut(&T) -> bool);
            retain_mut(keep: impl FnMut(&mut T) -> bool);
            append(other: &mut Vec<T>);
            extend_from_slice(values: &[T]) where T: Clone;
            resize(len: usize, value: T) where T: Clone;
            resize_with(len: usize, make: impl FnMut() -> T);
            dedup() where T: PartialEq;
        }
    }
    impl<T: Clone> Clone for FfiVec<T> {
        fn clone(&self) -> Self { self.to_vec().into() }
    }
    impl<T: PartialEq> PartialEq for FfiVec<T> {
        fn eq(&self, other: &Self) -> bool { self[..] == other[..] }
    }
    impl<T> Extend<T> for FfiVec<T> {
        fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
            let items = items.into_iter();
            self.reserve(items.size_hint().0);
            items.for_each(|item| self.push(item))
        }
    }
    impl<'a, T: Copy + 'a> Extend<&'a T> for FfiVec<T> {
        fn extend<I: IntoIterator<Item = &'a T>>(&mut self, items: I) { self.extend(items.into_iter().copied()) }
    }
    impl<T> FromIterator<T> for FfiVec<T> {
        fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self { Vec::from_iter(items).into() }
    }
    impl<T> IntoIterator for FfiVec<T> {
        type Item = T;
        type IntoIter = vec::IntoIter<T>;
        fn into_iter(self) -> Self::IntoIter { Vec::from(self).into_iter() }
    }
    impl<'a, T> IntoIterator for &'a FfiVec<T> {
        type Item = &'a T;
        type IntoIter = slice::Iter<'a, T>;
        fn into_iter(self) -> Self::IntoIter { self.iter() }
    }
    impl<'a, T> IntoIterator for &'a mut FfiVec<T> {
        type Item = &'a mut T;
        type IntoIter = slice::IterMut<'a, T>;
        fn into_iter(self) -> Self::IntoIter { self.iter_mut() }
    }

    impl FfiString {
        pub fn capacity(&self) -> usize { self.0.cap }
        pub fn as_str(&self) -> &str { self }
        #[inline]
        pub fn push(&mut self, letter: char) {
            if letter.is_ascii() { self.0.push(letter as u8) } else { self.edit(|it| it.push(letter)) }
        }
        pub fn insert_str(&mut self, index: usize, text: &str) { self.edit_from(index, |it| it.insert_str(index, text)) }
        pub fn replace_range(&mut self, range: impl RangeBounds<usize>, text: &str) {
            let range = indexes(&self.0, range);
            let _ = &self[range.clone()];
            self.edit(|it| it.replace_range(range, text))
        }
        forward! {
            push_str(text: &str);
            retain(keep: impl FnMut(char) -> bool);
        }
    }
    impl<Item> Extend<Item> for FfiString where String: Extend<Item> {
        fn extend<I: IntoIterator<Item = Item>>(&mut self, items: I) {
            for item in items { self.edit(|it| it.extend([item])) }
        }
    }
    impl PartialEq<&str> for FfiString {
        fn eq(&self, other: &&str) -> bool { self.as_str() == *other }
    }
    impl fmt::Display for FfiString {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result { self.as_str().fmt(f) }
    }
    impl fmt::Write for FfiString {
        fn write_str(&mut self, text: &str) -> fmt::Result { self.edit(|it| it.write_str(text)) }
    }
}`;
