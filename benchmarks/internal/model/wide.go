package model

import (
	"strconv"
	"time"
)

// Account is a row of twelve columns of the usual kinds.
type Account struct {
	ID        int64     `db:"id" uow:"pk,auto"`
	TenantID  int64     `db:"tenant_id"`
	Name      string    `db:"name"`
	Email     string    `db:"email"`
	Country   string    `db:"country"`
	Phone     *string   `db:"phone"`
	Age       int32     `db:"age"`
	Active    bool      `db:"active"`
	Balance   int64     `db:"balance"`
	Rating    float64   `db:"rating"`
	CreatedAt time.Time `db:"created_at"`
	UpdatedAt time.Time `db:"updated_at"`
}

// TableName names the table.
func (Account) TableName() string { return "accounts" }

// StoredAccounts returns accounts with the keys 1 to n.
func StoredAccounts(n int) []*Account {
	all := make([]*Account, n)
	created := time.Date(2024, time.March, 1, 9, 0, 0, 0, time.UTC)
	for i := range all {
		name := strconv.Itoa(i)
		all[i] = &Account{
			ID: int64(i + 1), TenantID: int64(i % 7), Name: "Account " + name, Email: "account" + name + "@example.com",
			Country: "NZ", Phone: new("555-" + name), Age: int32(20 + i%50), Active: i%3 > 0, Balance: int64(i) * 100,
			Rating: float64(i%50) / 10, CreatedAt: created, UpdatedAt: created.Add(time.Duration(i) * time.Second),
		}
	}
	return all
}
