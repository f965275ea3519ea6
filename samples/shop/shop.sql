CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, city TEXT);
INSERT INTO customers VALUES (1, 'Ann', 'New York'), (2, 'Bo', NULL), (3, 'Cy', 'Oslo');
CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER REFERENCES customers, total DECIMAL(8, 2));
CREATE INDEX orders_of_customer ON orders (customer);
INSERT INTO orders VALUES (10, 1, 19.90), (11, 1, 250.50), (12, 2, 5.25);
