import type { Row } from "../race.ts";
import { WITH_TEXT } from "../stored_subjects.ts";
import { measure } from "./stored.ts";

export default function (): Promise<Row[]> {
  return measure(WITH_TEXT);
}
