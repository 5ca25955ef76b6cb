// Command benchmarks measures the library beside its peers and prints Markdown tables.
package main

func main() {}
