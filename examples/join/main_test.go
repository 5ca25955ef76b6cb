package main

func Example() {
	main()
	// Output:
	// drafts on sqlx's connection: 2
	// picks on GORM's connection: 1
	// GORM's transaction: rolled back after seeing "edited beside GORM"
	// stored: ["by sqlx" "beside sqlx"]
}
