/** The errors in a chain of `SuppressedError`s, earliest first. */
export function unchained(error) {
  return error?.name === "SuppressedError"
    ? [...unchained(error.suppressed), ...unchained(error.error)]
    : [error];
}

/** Every error that `action` throws, which may be none. */
export function errorsOf(action) {
  try {
    action();
    return [];
  } catch (error) {
    return unchained(error);
  }
}
