import "./in_place.ts";
