import { fault } from "./fault.ts";

export const COMMAND_FAULTS = {
  "tests/cli/location_test.ts": [
    fault(
      "an error shows a password",
      "cli/run.ts",
      "withoutPasswords(adviseOn(error.message), args, variables)",
      "adviseOn(error.message)",
    ),
    fault(
      "a password is hidden only as it is encoded",
      "cli/passwords.ts",
      "...given.map(percentDecoded),",
      "",
    ),
  ],
  "tests/cli/bundle_test.ts": [
    fault("SQL in a bundle can end a script", "cli/bundle.ts", "|<(?=[/!])", ""),
  ],
};
