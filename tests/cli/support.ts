export { cli, cliIn, cliJson, cliWith, filesIn, PETS } from "../support/cli.ts";
